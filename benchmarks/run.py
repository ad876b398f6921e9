"""Run the benchmarks on whatever device JAX finds: python benchmarks/run.py [NAME ...]"""

import argparse
import importlib
import pkgutil
import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks import cases

NAMES = [module.name for module in pkgutil.iter_modules(cases.__path__)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="smaller ensembles")
    options = parser.parse_args()
    for name in options.names or NAMES:
        for result in importlib.import_module(f"benchmarks.cases.{name}").measure(options.quick):
            print(result, f"ratio {result.ratio:.2f}")


if __name__ == "__main__":
    main()
