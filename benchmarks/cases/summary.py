"""How `summarize` scales: ten times the replicates, each size in a process of its own."""

from benchmarks.harness import Result, in_a_fresh_process

SCRIPT = """
import sys
import seabird_jax as sj
from benchmarks.harness import compile_seconds, peak_bytes, seconds

def run(replicates):
    return sj.summarize(sj.Shearwater(), replicates=replicates, years=100, keep="population")

compiling = compile_seconds(lambda: run(100))
print([seconds(lambda: run(int(sys.argv[1]))), peak_bytes(), compiling])
"""


def measure(quick):
    few = 100_000 if quick else 1_000_000
    short, small, _ = in_a_fresh_process(SCRIPT, few)
    long, large, compiling = in_a_fresh_process(SCRIPT, 10 * few)
    note = (
        f"{10 * few:,} shearwater replicates, peak {large / 1e6:.0f} MB; "
        f"ten times a run of {few:,}, peak {small / 1e6:.0f} MB"
    )
    return [Result("summarize, scaling", long, 10 * short, compiling, note)]
