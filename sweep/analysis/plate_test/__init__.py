"""Moduli from the record of a plate-load test. Needs no config and no JAX."""

from sweep.analysis.plate_test.analysis import plate_test
from sweep.analysis.plate_test.records import first_loadings

__all__ = ["first_loadings", "plate_test"]
