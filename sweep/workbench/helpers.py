"""The server's end of a helper process. They speak in lines of JSON."""

import json
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

Reply = dict[str, Any]


class Helper:
    """It starts when it is first asked, and again after it has been stopped."""

    def __init__(self, root: Path, plugins: Sequence[Path], device: str, seconds: float) -> None:
        # -P keeps the working folder off the path of imports.
        module = [sys.executable, "-P", "-m", "sweep.workbench.actions"]
        self._command, self._root, self.seconds = [*module, device, *plugins], root, seconds
        self._process: subprocess.Popen[str] | None = None
        self._turn, self._cause = threading.Lock(), ""

    def ask(self, request: Mapping[str, Any], told: Callable[[Reply], None] | None = None) -> Reply:
        """The reply, which has an "error" if there is no answer. `told` gets news of progress."""
        late = (
            f"this took over {self.seconds / 60:g} minutes, which is the limit here. "
            "Make it smaller, or save the config and run it from the command line."
        )
        with self._turn:
            process, self._cause = self._started(), ""
            assert process.stdin and process.stdout
            timer = threading.Timer(self.seconds, self.stop, [late])
            timer.daemon = True
            timer.start()
            try:
                with suppress(OSError, json.JSONDecodeError):
                    print(json.dumps(request), file=process.stdin, flush=True)
                    for line in process.stdout:
                        reply: Reply = json.loads(line)
                        if "progress" not in reply:
                            return reply
                        if told:
                            told(reply)
            finally:
                timer.cancel()
            self._end(process)
            return {
                "error": self._cause or "the computation ended early, perhaps for lack of memory."
            }

    def stop(self, cause: str = "the workbench has stopped.") -> None:
        """End the process. Whoever is waiting for it gets `cause`."""
        self._cause = cause
        if process := self._process:
            process.kill()
            process.wait()

    def _started(self) -> "subprocess.Popen[str]":
        if self._process and self._process.poll() is not None:
            self._end(self._process)
        if self._process is None:
            pipe = subprocess.PIPE
            command = [str(word) for word in self._command]
            self._process = subprocess.Popen(
                command, cwd=self._root, stdin=pipe, stdout=pipe, encoding="ascii"
            )
        return self._process

    def _end(self, process: "subprocess.Popen[str]") -> None:
        self._process = None
        process.kill()
        with suppress(OSError), process:
            pass
