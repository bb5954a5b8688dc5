"""The engine's programs, compiled for an H100 by XLA's own CUDA compiler. None runs on a GPU."""

import pytest

from benchmarks import gpu_jobs, h100, hlo
from sweep.models import MODULES

pytestmark = pytest.mark.skipif(not h100.AVAILABLE, reason="XLA's CUDA compiler is for Linux")

# A program with a derivative holds the one without.
SWEEPS = [*(name + gpu_jobs.SLOPED for name in MODULES), "reductions", "basins in float32"]


@pytest.fixture(scope="module")
def on_small_card():
    """Memory limits the blocks here, so some are planned from a block of another size."""
    return {built.name: built for built in h100.build(SWEEPS, 3 * 2**30)}


@pytest.fixture(scope="module")
def on_whole_card():
    return {built.name: built for built in h100.build(["basins", *gpu_jobs.SEARCHES])}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_stays_on_the_device_and_within_its_planned_memory(on_small_card, name):
    built = on_small_card[name]
    assert [call for program in built.programs for call in program.host_calls] == []
    needed = built.programs[-1].bytes
    assert needed <= built.planned_bytes <= 2 * needed
    assert needed <= built.budget_bytes


def test_some_plans_were_corrected_by_the_compiler(on_small_card):
    assert sum(built.replanned for built in on_small_card.values()) >= 3


def test_float32_products_ask_for_full_precision(on_small_card):
    program = on_small_card["basins in float32"].programs[-1]
    assert any("cublas" in call for call in program.calls)
    assert program.low_precision == 0


def test_a_basin_is_summed_in_the_kernel_that_solves_it(on_whole_card):
    built = on_whole_card["basins"]
    assert built.programs[-1].temporary_bytes < 400 * built.cases
    assert built.programs[-1].loops == 0


@pytest.mark.parametrize("name", gpu_jobs.SEARCHES)
def test_a_search_stays_on_the_device_and_finds_what_the_cpus_does(on_whole_card, name):
    built = on_whole_card[name]
    assert [call for program in built.programs for call in program.host_calls] == []
    assert max(program.bytes for program in built.programs) <= built.budget_bytes
    # A posterior's draws differ with any rounding, so only its quantiles agree.
    assert built.difference < (0.02 if name == "posterior" else 1e-6)


def test_a_batch_of_fits_is_one_launch(on_whole_card):
    built = on_whole_card["fit"]
    assert built.cases == gpu_jobs.FITTED_BASINS
    assert built.programs[-1].loops == 1
    # The trial of further starts, every first start, the stragglers and the residuals. Then a try
    # of a rigid base under the few fits that look poor.
    assert built.launches <= 6


def test_the_reader_of_programs_sees_what_it_is_trusted_to():
    text = """
%body (p: f64[8]) -> f64[8] {
  %p = f64[8]{0} parameter(0)
  ROOT %twice = f64[8]{0} add(%p, %p)
}
ENTRY %main (a: f32[4,8], b: f32[8,2]) -> f32[4,2] {
  %a = f32[4,8]{1,0} parameter(0)
  %b = f32[8,2]{1,0} parameter(1)
  %c = f64[8]{0} parameter(2)
  %loop = f64[8]{0} while(%c), body=%body, backend_config={"known_trip_count":{"n":"5"}}
  %told = f64[8]{0} custom-call(%c), custom_call_target="xla_ffi_python_gpu_callback"
  ROOT %ab = f32[4,2]{1,0} dot(%a, %b), lhs_contracting_dims={1}, rhs_contracting_dims={0}
}"""
    assert hlo.host_calls(text) == ["xla_ffi_python_gpu_callback"]
    assert hlo.low_precision_products(text) == 1
    assert hlo.cost(text) == (7, 1, 0, 1, 5 * 192 + 128 + 224, 5 * 8 + 2 * 8 * 8)
