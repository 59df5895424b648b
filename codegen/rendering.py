"""Fill the Jinja2 templates."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

import hopfgen.templates


@cache
def environment(finalize: Callable[[Any], Any] | None = None) -> jinja2.Environment:
    """Return the templates' environment. HTML is escaped; `finalize` can escape other formats."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(hopfgen.templates.__file__).parent),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2"], default_for_string=False),
        finalize=finalize,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **context: Any) -> str:
    return environment().get_template(template).render(template=template, **context)


def string_literals(text: str) -> list[str]:
    """Return each line of `text` as an ASCII literal, so that no text can become code."""
    return [ascii(line) for line in text.splitlines()]
