import json
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


class Served:
    """A workbench of the tests' own, on this computer."""

    def __init__(self, process, folder):
        self.process, self.folder, self.url = process, folder, process.stdout.readline().strip()
        parts = urlsplit(self.url)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def request(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=200)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, body, {"X-Geosweep-Token": self.token} | headers)
        with connection.getresponse() as response:
            return response.status, response.read()

    def call(self, action, **body):
        return json.loads(self.request("POST", f"/api/{action}", json.dumps(body))[1])

    def finish(self, action, **body):
        reply = self.call(action, **body)
        while not reply or "progress" in reply:
            time.sleep(0.05)
            reply = self.call("state")
        return reply


@pytest.fixture(scope="session")
def serving():
    @contextmanager
    def serve(folder, *arguments):
        command = [sys.executable, "-P", "-m", "sweep", "serve", "--no-browser", *arguments]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield Served(process, folder)
            finally:
                process.terminate()

    return serve


@pytest.fixture(scope="module")
def served(serving, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outer") / "site"
    folder.mkdir()
    with serving(folder) as own:
        yield own
