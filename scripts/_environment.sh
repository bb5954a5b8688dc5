# Sourced by the scripts here. `use_environment NAME` makes .venv hold requirements/NAME.txt and
# this checkout, and installs again only when those pins or pyproject.toml have changed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv="$root/.venv"

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "geosweep needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
    return 1
}

fingerprint() {
    echo "$root $(cat "$root/requirements/$1.txt" "$root/pyproject.toml" | cksum)"
}

use_environment() {
    local pins="$root/requirements/$1.txt" installed python name
    installed=$(cat "$venv/.installed-$1" 2>/dev/null || true)
    if [ -x "$venv/bin/python" ] && [ "$installed" = "$(fingerprint "$1")" ]; then
        return
    fi
    echo "Setting up .venv from requirements/$1.txt. This takes a few minutes, once." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$venv"
    fi
    "$venv/bin/python" -m pip install --quiet --requirement "$pins" >&2
    "$venv/bin/python" -m pip install --quiet --no-deps --editable "$root" >&2
    "$venv/bin/python" -m compileall -q "$root/sweep" "$root/kernels" >&2
    # The pins for development include those for running.
    for name in run "$1"; do fingerprint "$name" >"$venv/.installed-$name"; done
}
