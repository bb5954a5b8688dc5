# Sourced by the bash scripts. Sets `root`, and `python` to any Python that can start the set-up.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
for python in "$root/.venv/bin/python" ${PYTHON:-} python3 python3.{14,13,12,11} python; do
    command -v "$python" >/dev/null && return
done
echo "geosweep needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
exit 1
