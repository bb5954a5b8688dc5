"""Setting up a virtual environment from the pins in requirements/, and running a module in it.

An old Python must be able to read this file, if only to say that it is too old. It runs before
every command, so it imports what only a set-up needs when that happens.
"""

import os
import sys
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

_PYTHONS = ("python3.14", "python3.13", "python3.12", "python3.11", "python3", "python")


def environment(pins: str) -> Path:
    """The Python of an environment that holds requirements/`pins`.txt and this checkout."""
    folder, python = _places(pins)
    if not is_ready(pins):
        _set_up(folder, python, pins)
        # The pins for development include those for running.
        for name in ("run", "dev") if pins == "dev" else (pins,):
            (folder / f".installed-{name}").write_bytes(_fingerprint(name))
    return python


def cuda_compiler() -> Path:
    """A folder, within the environment for development, that holds requirements/cuda.txt."""
    folder = _places("dev")[0] / "cuda"
    record = folder / ".installed"
    if not (record.exists() and record.read_bytes() == _fingerprint("cuda")):
        pins = ROOT / "requirements" / "cuda.txt"
        print("Installing XLA's CUDA compiler, about 600 MB.", file=sys.stderr, flush=True)
        pip = [environment("dev"), "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
        if not _succeeds([*pip, "--target", folder, "--requirement", pins]):
            sys.exit("That failed, as shown above.")
        record.write_bytes(_fingerprint("cuda"))
    return folder


def is_ready(pins: str) -> bool:
    """Whether it was set up here, from these pins and this pyproject.toml."""
    folder, python = _places(pins)
    record = folder / f".installed-{pins}"
    return python.exists() and record.exists() and record.read_bytes() == _fingerprint(pins)


def run_module(pins: str, module: "list[str]") -> None:
    """Become `python -m MODULE...` in that environment, with this script's arguments."""
    command = [str(environment(pins)), "-m", *module, *sys.argv[1:]]
    if sys.platform != "win32":
        os.execv(command[0], command)
    import signal
    import subprocess

    # Windows has no exec. Ctrl-C reaches the child too, which decides when to end.
    signal.signal(signal.SIGINT, lambda *details: None)
    sys.exit(subprocess.call(command))


def _places(pins: str) -> "tuple[Path, Path]":
    folder = ROOT / (".venv-lowest" if pins == "lowest" else ".venv")
    return folder, folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def _fingerprint(pins: str) -> bytes:
    files = ROOT / "requirements" / f"{pins}.txt", ROOT / "pyproject.toml"
    return b"%x " % zlib.crc32(b"".join(file.read_bytes() for file in files)) + os.fsencode(ROOT)


def _set_up(folder: Path, python: Path, pins: str) -> None:
    requirements = ROOT / "requirements" / f"{pins}.txt"
    print(
        f"Setting up {folder.name} from requirements/{pins}.txt. This takes a few minutes, once.",
        file=sys.stderr,
        flush=True,
    )
    pip = [python, "-m", "pip", "install", "--quiet"]
    steps = [
        [*pip, "--requirement", requirements],
        [*pip, "--no-deps", "--editable", ROOT],
        [python, "-m", "compileall", "-q", ROOT / "sweep", ROOT / "kernels"],
    ]
    if not _succeeds([python, "-m", "pip", "--version"], quietly=True):
        steps.insert(0, [_find_python(), "-m", "venv", "--clear", folder])
    if not all(map(_succeeds, steps)):
        sys.exit("The set-up failed, as shown above. docs/installing.md lists what it needs.")


def _find_python() -> str:
    # This may be the Python of the very environment that is to be cleared.
    own = getattr(sys, "_base_executable", sys.executable)
    check = "import sys; sys.exit(sys.version_info < (3, 11))"
    for name in [os.environ["PYTHON"]] if os.environ.get("PYTHON") else [own, *_PYTHONS]:
        if _succeeds([name, "-c", check], quietly=True):
            return name
    sys.exit("geosweep needs Python 3.11 or later. Install it, or name it in PYTHON.")


def _succeeds(command: "list[str | Path]", quietly: bool = False) -> bool:
    import subprocess

    # Standard output is kept for the command's own results.
    shown = subprocess.DEVNULL if quietly else 2
    try:
        return not subprocess.call([str(word) for word in command], stdout=shown, stderr=shown)
    except OSError:
        return False


if __name__ == "__main__":
    print(cuda_compiler() if sys.argv[1] == "cuda" else environment(sys.argv[1]))
