"""A hook for MkDocs that turns equations into MathML, so that the site needs no network."""

import re
from html import unescape
from typing import Any

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)
_FUNCTION = re.compile("<mi>(ln|log|exp|sin|cos|arctan)</mi>")


def on_page_content(html: str, **details: Any) -> str:
    return _EQUATION.sub(_typeset, html)


def _typeset(found: re.Match[str]) -> str:
    tag, source = found[1], unescape(found[2])
    mathml = convert(source, display="block" if tag == "div" else "inline")
    if unknown := re.search(r">(\\[A-Za-z]+)<", mathml):
        raise ValueError(f"{unknown[1]} cannot be typeset, in {source}")
    # Browsers put no space round the name of a function.
    mathml = _FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    style = ' style="margin: 1em 0; overflow: auto hidden; padding: 3px"' * (tag == "div")
    return f'<{tag} class="arithmatex"{style}>{mathml}</{tag}>'
