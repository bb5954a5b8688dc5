"""Doing as a message says: the overrides that it shows, ready to be passed."""

import re
import shlex
import tomllib
import warnings
from contextlib import contextmanager

from sweep import SweepWarning


def flags_in(message):
    """Each run of flags that a command's message tells the user to add."""
    runs = re.findall(r'add ((?:--[\w-]+(?: "[^"]*"| -?[\d.]*\d)? ?)+)', message)
    return [shlex.split(run) for run in runs]


def keys_in(message):
    """Each line that a config's message tells the user to add, as a dict."""
    return [tomllib.loads(line) for line in re.findall(r"add (\w+ = .*?) under \[", message)]


@contextmanager
def said():
    """Gathers the text of the warnings raised inside."""
    texts = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", SweepWarning)
        warnings.simplefilter("error", RuntimeWarning)
        warnings.showwarning = lambda message, *_: texts.append(str(message))
        yield texts
