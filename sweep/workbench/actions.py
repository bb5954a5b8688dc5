"""A helper process: it takes requests on its standard input, and answers on its output."""

import json
import os
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from sweep.core.errors import InputError, RunError, SweepWarning
from sweep.core.process import hide_gpus, tune_jax, tune_process
from sweep.core.registry import load_plugin
from sweep.engine.caching import compilation_cache
from sweep.engine.options import Options
from sweep.io.text import confine_to
from sweep.workbench.configs import for_page
from sweep.workbench.notes import placed

# Each is imported when it is first needed.
_ACTIONS = {
    "models": "forms:models",
    "preview": "previews:preview",
    "attach": "attaching:attach",
    "predict": "predicting:prediction",
    "run": "results:run",
    "show": "results:show",
    "workbook": "results:workbook",
}


def main(device: str, *plugins: str) -> None:
    # Whatever a user's model prints must not be taken for a reply.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests = queue.SimpleQueue[str]()
    threading.Thread(target=_listen, args=[requests.put], daemon=True).start()

    def send(reply: dict[str, Any]) -> None:
        print(json.dumps(for_page(reply)), file=replies, flush=True)

    tune_process()
    if device == "cpu":
        hide_gpus()
    confine_to(Path.cwd().resolve())
    options = Options(device=device, progress=lambda *counts: send({"progress": counts}))
    with compilation_cache():
        tune_jax()
        for plugin in plugins:
            load_plugin(Path(plugin))
        while True:
            request = json.loads(requests.get())
            name = request.pop("action")
            action = resolve_name(f"sweep.workbench.{_ACTIONS[name]}")
            request |= {"options": options} if name == "run" else {}
            send(_answer(partial(action, **request), request.get("config", {})))


def _listen(put: Callable[[str], None]) -> None:
    """Leave as soon as the server does, even in the middle of a job."""
    for line in sys.stdin:
        put(line)
    os._exit(0)


def _answer(action: Callable[[], dict[str, Any]], config: dict[str, Any]) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        try:
            reply = action()
        except (InputError, RunError, OSError, MemoryError) as error:
            reply = {"error": str(error) or "there is not enough memory."}
        except Exception as error:
            traceback.print_exc()
            reply = {"error": f"{type(error).__name__}: {error}"}
    config = reply.get("config", config)
    texts = dict.fromkeys(str(own.message) for own in caught if own.category is SweepWarning)
    reply["warnings"] = [placed(text, config) for text in texts]
    return reply | ({"field": placed(reply["error"], config)["field"]} if "error" in reply else {})


if __name__ == "__main__":
    main(*sys.argv[1:])
