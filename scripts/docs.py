"""Build the manual into site/. With `serve`, show it at 127.0.0.1 while it is edited."""

import os
import sys

from _environment import ROOT, run_module

os.chdir(ROOT)
run_module("dev", ["mkdocs"] if sys.argv[1:2] == ["serve"] else ["mkdocs", "build", "--strict"])
