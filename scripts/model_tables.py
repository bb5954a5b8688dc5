"""Rewrite the tables in docs/models/ from the models' declarations."""

import re
from pathlib import Path

from sweep.core.describing import output_table, parameter_table
from sweep.core.registry import get_model

PAGES = sorted((Path(__file__).parent.parent / "docs" / "models").glob("*.md"))
SLOT = re.compile(r"<!-- model: (\w+) -->\n.*?<!-- end -->", re.DOTALL)

# A model lists in full only what the one named here does not have too.
_LIKE = {
    "rectangle_load": "point_load",
    "strip_load": "line_load",
    "embankment": "layered_strip",
    "embankment_widening": "embankment",
    "layered_strip": "layered_circle",
    "layered_rectangle": "layered_circle",
    "plate": "layered_circle",
    "footing": "layered_circle",
    "lateral_pressure_history": "lateral_pressure",
    "tunnel_stability": "tunnel",
}
_SIGNS = {
    r"at least (\S+) and at most (\S+)": r"\1 to \2",
    "at least ": "≥",
    "at most ": "≤",
    "above ": ">",
    "below ": "<",
    "a whole number and": "whole,",
}


def with_tables(page: str) -> str:
    return SLOT.sub(lambda slot: _slot(slot[1]), page)


def _slot(name: str) -> str:
    own, like = _rows(name), _LIKE.get(name, "")
    theirs = _rows(like) if like else {heading: [] for heading in own}
    lines = [f"<!-- model: {name} -->", "", f"![A section of {name}](images/{name}.png)", ""]
    for headers, rows in own.items():
        if fresh := [row for row in rows if row not in theirs[headers]]:
            head, *body = (f"| {' | '.join(row)} |" for row in (headers, *fresh))
            lines += [head, "|---" * len(headers) + "|", *body, ""]
    parameters, outputs = (
        [row[0].split()[0] for row in rows if row in theirs[headers]]
        for headers, rows in own.items()
    )
    if told := [
        *[f"the parameters {', '.join(parameters)}"] * bool(parameters),
        *[f"the outputs {', '.join(outputs)}"] * bool(outputs),
    ]:
        page = next(page for page in PAGES if f"<!-- model: {like} -->" in page.read_text("utf-8"))
        lines += [f"As for [`{like}`]({page.name}): {'; '.join(told)}.", ""]
    return "\n".join([*lines, "<!-- end -->"])


def _rows(name: str) -> dict[tuple[str, ...], list[list[str]]]:
    """An output that is given by default is in bold."""
    model = get_model(name)
    parameters = [
        [_named(own, unit), _valid(valid, default), meaning]
        for own, unit, valid, default, meaning in parameter_table(model)[1]
    ]
    outputs = [
        [_named(own, unit, "**" * bool(main)), meaning + f"; needs {needs}" * bool(needs)]
        for own, unit, main, needs, meaning in output_table(model)[1]
    ]
    return {("Parameter", "Values", "Meaning"): parameters, ("Output", "Meaning"): outputs}


def _named(name: str, unit: str, mark: str = "") -> str:
    return f"{mark}`{name.replace('1, ...', 'n')}`{mark}" + f" ({unit})" * (unit not in ("", "1"))


def _valid(valid: str, default: str) -> str:
    for words, sign in _SIGNS.items():
        valid = re.sub(words, sign, valid)
    default = {"required": "", "optional": "optional"}.get(default, f"default {default}")
    return "; ".join(filter(None, [valid, default]))


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
