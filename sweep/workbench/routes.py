"""What the page may ask for. Every name of a file goes through the working `Folder`."""

import base64
import hashlib
import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from sweep.config.document import FILE_TABLES, parse_toml
from sweep.config.examples import example_titles
from sweep.core.errors import InputError
from sweep.core.limits import MAX_CONFIG_BYTES
from sweep.io.tables.limits import MAX_FILE_BYTES
from sweep.views.report import drawing_script
from sweep.workbench.configs import config_text, for_page, from_page
from sweep.workbench.folder import FIELD_FILES, RESULTS, Folder
from sweep.workbench.helpers import Helper, Reply
from sweep.workbench.runs import Runs

Body = dict[str, Any]

_SCRIPTS = (
    "elements.js",
    "values.js",
    "parameters.js",
    "question.js",
    "files.js",
    "outcome.js",
    "page.js",
)


class _TooLargeError(InputError):
    pass


class Routes:
    def __init__(self, folder: Folder, quick: Helper, runs: Runs, start: str) -> None:
        self.folder, self.quick, self.runs, self.start = folder, quick, runs, start
        self._calls: dict[str, Callable[[Body], Reply]] = {
            "begin": self._begin,
            "open": self._open,
            "example": self._example,
            "preview": lambda b: self._ask("preview", config=_config(b), result=_text(b, "result")),
            "attach": self._attach,
            "predict": lambda b: self._ask(
                "predict", cube=_text(b, "cube"), model=_text(b, "model")
            ),
            "text": lambda b: {"text": config_text(_config(b))},
            "parse": lambda b: {"config": for_page(parse_toml(_text(b, "text")))},
            "save": lambda b: {"file": folder.keep_config(_text(b, "name"), _config(b))},
            "run": lambda b: self._start("run", config=_config(b), name=_text(b, "name")),
            "show": lambda b: self._start("show", cube=_text(b, "cube")),
            "workbook": lambda b: self._start("workbook", cube=_text(b, "cube")),
            "state": lambda b: dict(runs.state),
            "cancel": self._cancel,
        }

    def all(self) -> list[Route]:
        return [
            Route("/", _page),
            Route("/file", self._file),
            Route("/upload", self._upload, methods=["POST"]),
            Route("/api/{call}", self._call, methods=["POST"]),
        ]

    async def _call(self, request: Request) -> Response:
        if (call := self._calls.get(request.path_params["call"])) is None:
            return JSONResponse({"error": "there is no such request."}, 404)
        try:
            body = json.loads(await _body(request, MAX_CONFIG_BYTES, "the config"))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise InputError("the request is not a JSON object.")
        return _json(await run_in_threadpool(call, body))

    async def _upload(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        content = await _body(request, MAX_FILE_BYTES, "the file")
        return _json({"file": await run_in_threadpool(self.folder.keep_upload, name, content)})

    def _file(self, request: Request) -> Response:
        """A report or a workbook among the results. A report runs apart from this page."""
        path = self.folder.path(request.query_params.get("name", "")).resolve()
        ours = path.parent == self.folder.root / RESULTS and path.suffix in (".html", ".xlsx")
        if not (ours and path.is_file()):
            return JSONResponse({"error": "there is no such result."}, 404)
        name = path.name if "download" in request.query_params else None
        apart = {"content-security-policy": "sandbox allow-scripts allow-downloads allow-modals"}
        return FileResponse(path, headers=apart, filename=name)

    def _ask(self, action: str, **arguments: Any) -> Reply:
        return self.quick.ask({"action": action, **arguments})

    def _start(self, action: str, **arguments: Any) -> Reply:
        self.runs.start({"action": action, **arguments})
        return {}

    def _begin(self, body: Body) -> Reply:
        return self._ask("models") | {
            "examples": example_titles(),
            "files": self.folder.openable(),
            "start": self.start,
            "suffixes": FIELD_FILES,
            "most_bytes": MAX_FILE_BYTES,
        }

    def _open(self, body: Body) -> Reply:
        name = _text(body, "name")
        if self.folder.path(name).is_dir():
            return {"cube": name}
        return {"config": self.folder.read_config(name)}

    def _example(self, body: Body) -> Reply:
        config, notes = self.folder.example(_text(body, "name"))
        return {"config": config, "notes": notes}

    def _attach(self, body: Body) -> Reply:
        if (role := _text(body, "role")) not in FILE_TABLES:
            raise InputError(f'a file cannot be used as "{role}".')
        return self._ask("attach", config=_config(body), role=role, fresh=bool(body.get("fresh")))

    def _cancel(self, body: Body) -> Reply:
        self.runs.cancel()
        return {}


def refused(request: Request, error: Exception) -> Response:
    return _json({"error": str(error)}, 413 if isinstance(error, _TooLargeError) else 400)


def _json(reply: Reply, status: int = 200) -> Response:
    # In ASCII, since a user's text may hold half of a character.
    return Response(json.dumps(reply), status, media_type="application/json")


async def _body(request: Request, limit: int, subject: str) -> bytes:
    content = bytearray()
    stated = request.headers.get("content-length", "")
    if not (stated.isdecimal() and int(stated) > limit):
        async for piece in request.stream():
            content += piece
            if len(content) > limit:
                break
        else:
            return bytes(content)
    raise _TooLargeError(f"{subject} is larger than the limit of {limit / 2**20:g} MiB.")


def _text(body: Body, key: str) -> str:
    if not isinstance(text := body.get(key, ""), str):
        raise InputError(f"the request's {key} is not text.")
    return text


def _config(body: Body) -> Body:
    return from_page(body.get("config"))


def _page(request: Request) -> Response:
    """One document, which fetches nothing from anywhere else."""
    assets = files("sweep.workbench") / "assets"
    script = "\n".join([drawing_script(), *((assets / n).read_text("utf-8") for n in _SCRIPTS)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = (assets / "page.html").read_text("utf-8")
    page = page.replace("/* style */", (assets / "page.css").read_text("utf-8"))
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "img-src data:; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; "
        "form-action 'none'; base-uri 'none'"
    )
    headers = {"content-security-policy": policy}
    return HTMLResponse(page.replace("/* script */", script), headers=headers)
