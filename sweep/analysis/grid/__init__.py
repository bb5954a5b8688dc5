"""Sweeps: a model at every point of a grid, of cases or of samples."""
