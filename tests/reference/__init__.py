"""Solutions written for the tests alone, by routes independent of the kernels."""
