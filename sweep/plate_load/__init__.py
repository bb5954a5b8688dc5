"""Moduli from the record of a plate-load test. Needs no config and no JAX."""

from sweep.plate_load.analysis import plate_test
from sweep.plate_load.records import first_loadings

__all__ = ["first_loadings", "plate_test"]
