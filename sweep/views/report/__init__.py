"""A cube as one HTML page that works offline."""

from sweep.views.report.page import write_report

__all__ = ["write_report"]
