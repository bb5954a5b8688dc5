"""Special functions that JAX lacks, in plain arithmetic that vectorises and differentiates."""
