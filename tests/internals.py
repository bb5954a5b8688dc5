"""Checked configs, and programs as XLA is given them."""

import re

import jax

from sweep.analysis import ANALYSES, SWEEP
from sweep.analysis.grid.planning import plan_sweep
from sweep.analysis.grid.program import Program
from sweep.config.document import read_document


def load_sweep(config):
    return SWEEP.load(config).sweep


def lowered(program, platform="cuda"):
    function, arguments = program.form()
    with jax.enable_x64(True):
        return jax.jit(function).trace(*arguments).lower(lowering_platforms=(platform,))


def sweep_program(config):
    loaded = load_sweep(config)
    return Program(loaded, plan_sweep(loaded))


def host_calls(program):
    """Calls of Python, and of the CPU's LAPACK."""
    targets = re.findall(r"custom_call @([\w.$]+)", text := program.as_text())
    on_host = [target for target in targets if re.search("callback|lapack|cpu", target)]
    return on_host + re.findall(r"stablehlo\.(?:send|recv|infeed|outfeed)\b", text)


def analysis_of(config):
    """The analysis that a config file is for."""
    tables = read_document(config).content
    return next((each for each in ANALYSES.values() if each.table in tables), SWEEP)
