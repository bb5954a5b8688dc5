"""A cube as one HTML page that works offline."""

from sweep.views.report.page import drawing_script, write_report
from sweep.views.report.payload import Payload
from sweep.views.report.sections import headline

__all__ = ["Payload", "drawing_script", "headline", "write_report"]
