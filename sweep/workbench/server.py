"""Starting and stopping the workbench."""

import secrets
import socket
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette

from sweep.core.errors import InputError
from sweep.workbench.folder import Folder
from sweep.workbench.guarding import HOST, Guard
from sweep.workbench.helpers import Helper
from sweep.workbench.routes import Routes, refused
from sweep.workbench.runs import Runs

# The longest that one change of the form may take, with any compiling and fitting, and one run.
_QUICK_SECONDS, _RUN_SECONDS = 180, 2 * 3600


class Workbench(ExitStack):
    """It listens from the moment that it is made, so its `url` may be opened at once."""

    def __init__(
        self, root: Path, port: int, start: Path | None, plugins: Sequence[Path], device: str
    ) -> None:
        super().__init__()
        folder, token = Folder(root), secrets.token_urlsafe(24)
        first = folder.name_of(start) if start else ""
        if start and not start.is_dir():
            folder.read_config(first)
        elif start and not (start / "zarr.json").exists():
            raise InputError(f"{first}: this folder is not a cube. To work in it, start there.")
        try:
            self._socket = self.enter_context(socket.create_server((HOST, port)))
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise InputError(f"--port {port}: {cause}. Leave it out to get a free one.") from None
        # A reply is written in two parts, and the second must not wait for the first to be seen.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = self._socket.getsockname()[1]
        self.url = f"http://{HOST}:{port}/?token={token}"
        quick = Helper(root, plugins, "cpu", _QUICK_SECONDS)
        runs = Runs(Helper(root, plugins, device, _RUN_SECONDS))
        self.callback(quick.stop)
        self.callback(runs.helper.stop)
        handlers: Any = {InputError: refused, OSError: refused}
        app = Starlette(
            routes=Routes(folder, quick, runs, first).all(), exception_handlers=handlers
        )
        # The log of requests would hold the token.
        settings = uvicorn.Config(
            Guard(app, port, token),
            lifespan="off",
            ws="none",
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(settings)

    def serve(self) -> None:
        """Until Ctrl-C."""
        self._server.run([self._socket])
