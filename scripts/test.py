"""The tests. Arguments go to pytest."""

import os

from _environment import ROOT, run_module

os.chdir(ROOT)
run_module("dev", ["pytest", "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"])
