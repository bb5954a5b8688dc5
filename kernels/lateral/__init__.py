"""Pressure on a fixed wall beside an embankment, and its history as the clay drains."""
