"""Time each model beside its plain NumPy or Numba version, on whatever device JAX finds."""

import argparse
import contextlib
import importlib
import json
import pkgutil
import sys
from dataclasses import asdict
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
NAMES = [module.name for module in pkgutil.iter_modules([str(FOLDER / "cases")])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only: {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="smaller ensembles")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="for the plot")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"unknown benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}")

    sys.path[0] = str(FOLDER.parent)
    from benchmarks import harness, throughput

    hardware, results = harness.hardware(), []
    with contextlib.redirect_stdout(sys.stderr):  # standard output may have to be JSON
        for name in options.names or NAMES:
            print(f"Measuring {name}")
            results += importlib.import_module(f"benchmarks.cases.{name}").measure(options.quick)
        if not options.names:
            print("Measuring throughput")
            options.out.mkdir(parents=True, exist_ok=True)
            throughput.figure(options.quick, hardware).savefig(options.out / "throughput.png")
            print(f"Wrote {options.out / 'throughput.png'}")

    if options.json:
        rows = [
            asdict(result) | {"ratio": result.ratio, "hardware": hardware} for result in results
        ]
        print(json.dumps(rows, indent=2))
    else:
        print(hardware, table(results), sep="\n\n")


def table(results):
    """Markdown, which reads well in a terminal too."""
    rows = [["benchmark", "ours, s", "baseline, s", "ratio", "compile, s", "work and baseline"]]
    for r in results:
        times = f"{r.ours_seconds:.3g}", f"{r.baseline_seconds:.3g}"
        rows.append([r.name, *times, f"{r.ratio:.2f}", f"{r.compile_seconds:.1f}", r.note])
    widths = [*(max(map(len, column)) for column in list(zip(*rows, strict=True))[:-1]), 3]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


if __name__ == "__main__":
    main()
