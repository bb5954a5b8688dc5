"""Run the benchmarks and print their rows as a Markdown table."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Options

NAMES = sorted(
    path.stem.removeprefix("bench_").replace("_", "-")
    for path in Path(__file__).parent.glob("bench_*.py")
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--device", choices=["cpu", "gpu"], default="cpu")
    parser.add_argument("--quick", action="store_true", help="small problems: a try, not a figure")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {min(unknown)}; choose from {', '.join(NAMES)}")

    missed = 0
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n\n| Measure | Figure | Target | | From |\n|---|---|---|---|---|")
        with tempfile.TemporaryDirectory(prefix="geosweep-benchmark-") as scratch:
            options = Options(Path(scratch), arguments.device, arguments.quick)
            for row in import_module(f"benchmarks.bench_{name.replace('-', '_')}").measure(options):
                print(row, flush=True)
                missed += not row.met
    print(f"\nTargets missed: {missed}")
    return 1 if missed and not arguments.quick else 0


if __name__ == "__main__":
    raise SystemExit(main())
