"""Selecting from a cube, and statistics over its axes. Only the chunks in question are read."""

from sweep.analysis.query.asking import query

__all__ = ["query"]
