"""The geosweep command, from this checkout."""

import runpy
import sys
from pathlib import Path

from _environment import ROOT, is_ready, run_module

if Path(sys.prefix).resolve() == ROOT / ".venv" and is_ready("run"):
    # Starting a second Python would add to every command.
    sys.path[0] = str(Path.cwd())
    runpy.run_module("sweep", run_name="__main__", alter_sys=True)
else:
    run_module("run", ["sweep"])
