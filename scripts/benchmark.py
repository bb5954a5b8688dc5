"""Speed and memory, as ratios to baselines measured in the same run. See --help."""

import os

from _environment import ROOT, run_module

os.chdir(ROOT)
run_module("dev", ["benchmarks"])
