"""The one whole job that may be running, and how far it has come."""

import threading
from collections.abc import Mapping
from typing import Any

from sweep.core.errors import InputError
from sweep.workbench.helpers import Helper, Reply

_CANCELLED = "the run was cancelled. What it finished is kept, and Run carries on from there."


class Runs:
    def __init__(self, helper: Helper) -> None:
        self.helper, self._free = helper, threading.Lock()
        # "progress" while it runs, and then its reply.
        self.state: Reply = {}

    def start(self, request: Mapping[str, Any]) -> None:
        if not self._free.acquire(blocking=False):
            raise InputError("another job is running. Wait for it, or cancel it.")
        self.state = {"progress": [0, 0]}
        threading.Thread(target=self._run, args=[request], daemon=True).start()

    def cancel(self) -> None:
        """Return once the job has ended, even if its process had not yet begun."""
        while not self._free.acquire(timeout=0.05):
            self.helper.stop(_CANCELLED)
        self._free.release()

    def _run(self, request: Mapping[str, Any]) -> None:
        reply = {"error": "the computation could not be started."}
        try:
            reply = self.helper.ask(request, lambda news: self.state.update(news))
        finally:
            self.state = reply
            self._free.release()
