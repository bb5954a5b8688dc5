"""Real processes for the tests of faults and clusters, and ways to stop them at chosen moments."""
