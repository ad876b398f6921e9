"""Timing of our code beside a baseline, in the same run and with compilation apart."""

import time
from dataclasses import dataclass

import jax

_COMPILE_EVENTS = "/jax/core/compile/"
_compiling = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, seconds, **_: event.startswith(_COMPILE_EVENTS) and _compiling.append(seconds)
)


@dataclass
class Result:
    name: str
    ours_seconds: float
    baseline_seconds: float
    compile_seconds: float
    note: str = ""

    @property
    def ratio(self):
        """How many times faster than the baseline we are."""
        return self.baseline_seconds / self.ours_seconds


def seconds(work):
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def race(name, ours, baseline, *, repeats=3, note=""):
    """Time two callables, warm. They take turns, so that a busy spell slows both; the best counts.

    The baseline must be warm already. Compile time is what JAX reports for tracing, lowering and
    compiling during our first call.
    """
    _compiling.clear()
    seconds(ours)
    compile_seconds = sum(_compiling)
    turns = [(seconds(ours), seconds(baseline)) for _ in range(repeats)]
    ours_seconds, baseline_seconds = (min(times) for times in zip(*turns, strict=True))
    return Result(name, ours_seconds, baseline_seconds, compile_seconds, note)
