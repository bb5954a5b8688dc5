"""Python loads this in every process that the tests of clusters start."""

from tests.processes.loopback import confine

confine(setattr)
