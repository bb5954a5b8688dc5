"""Rewrite the tables in docs/models/ from the models' declarations."""

import re
from pathlib import Path

from sweep.core.describing import flag_table, output_table, parameter_table
from sweep.core.registry import get_model

PAGES = sorted((Path(__file__).parent.parent / "docs" / "models").glob("*.md"))
SLOT = re.compile(r"<!-- model: (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def with_tables(page: str) -> str:
    return SLOT.sub(lambda slot: _tables(slot[1]), page)


def _tables(name: str) -> str:
    model, lines = get_model(name), [f"<!-- model: {name} -->", ""]
    for headers, rows in (parameter_table(model), output_table(model), flag_table(model)):
        if rows:
            cells = [headers, ["---"] * len(headers), *rows]
            lines += [*(f"| {' | '.join(row)} |" for row in cells), ""]
    return "\n".join([*lines, "<!-- end -->"])


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
