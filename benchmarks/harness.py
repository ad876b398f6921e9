"""Timing of our code beside a baseline, in the same run and with compilation apart."""

import platform
import re
import time
from dataclasses import dataclass
from pathlib import Path

import jax

from seabird_jax.ensemble import devices

_compiling = []
jax.monitoring.register_event_time_span_listener(
    lambda event, start, end, **_: "/compile/" in event and _compiling.append((start, end))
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


def compile_seconds(work):
    """Run once, and return the time in which JAX was tracing, lowering or compiling."""
    _compiling.clear()
    seconds(work)
    total, reached = 0.0, 0.0
    for start, end in sorted(_compiling):  # spans nest, and overlap between threads
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


def race(name, ours, baseline, *, repeats=3, note=""):
    """Time two callables, warm. They take turns, so that a busy spell slows both; the best counts.

    The baseline must be warm already.
    """
    compiling = compile_seconds(ours)
    turns = [(seconds(ours), seconds(baseline)) for _ in range(repeats)]
    ours_seconds, baseline_seconds = (min(times) for times in zip(*turns, strict=True))
    return Result(name, ours_seconds, baseline_seconds, compiling, note)


def hardware():
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        processor = next(iter(re.findall(r"model name\s*: (.*)", cpuinfo.read_text())), processor)
    device = devices.describe(devices.local_devices())
    return f"{processor}, {devices.cores()} cores; JAX {jax.__version__} on {device}"
