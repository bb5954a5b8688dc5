"""Keeping a process to 127.0.0.1. Any other address is refused before it is used, and recorded."""

import os
import socket
from pathlib import Path

RECORD = "GEOSWEEP_TEST_STRAY_ADDRESSES"


def confine(patch):
    for name in ("bind", "connect", "connect_ex"):
        patch(socket.socket, name, _guarded(getattr(socket.socket, name)))


def _guarded(method):
    def call(sock, address):
        if sock.family != socket.AF_UNIX and address[0] not in ("127.0.0.1", "::1"):
            with Path(os.environ[RECORD]).open("a") as record:
                print(method.__name__, address, file=record)
            raise RuntimeError(f"{address} is not loopback")
        return method(sock, address)

    return call
