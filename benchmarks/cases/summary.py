"""How `summarize` scales: ten times the replicates, each size in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import Result

SCRIPT = """
import json, re, sys, psutil
import seabird_jax as sj
from benchmarks.harness import compile_seconds, seconds
from pathlib import Path

def run(replicates):
    return sj.summarize(sj.Shearwater(), replicates=replicates, years=100, keep="population")

compiling = compile_seconds(lambda: run(100))
taken = seconds(lambda: run(int(sys.argv[1])))
if (status := Path("/proc/self/status")).exists():  # getrusage would count the parent's peak too
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    peak = psutil.Process().memory_info().rss
print(json.dumps([taken, peak, compiling]))
"""


def in_a_fresh_process(replicates):
    command = [sys.executable, "-c", SCRIPT, str(replicates)]
    # This process may hold most of a GPU's memory already.
    environment = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    return json.loads(
        subprocess.check_output(command, cwd=Path(__file__).parents[2], env=environment)
    )


def measure(quick):
    few = 100_000 if quick else 1_000_000
    (short, small, _), (long, large, compiling) = map(in_a_fresh_process, (few, 10 * few))
    note = (
        f"{10 * few:,} shearwater replicates, peak {large / 1e6:.0f} MB; "
        f"ten times a run of {few:,}, peak {small / 1e6:.0f} MB"
    )
    return [Result("summarize, scaling", long, 10 * short, compiling, note)]
