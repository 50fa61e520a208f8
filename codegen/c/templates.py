"""The Jinja environment for C and project files. Templates lay out text and compute nothing."""

from __future__ import annotations

from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from codegen.c import text
from codegen.c.expression import assignment
from codegen.resources import resource_folder


@cache
def environment() -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(resource_folder("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters.update(
        comment=text.comment, comment_text=text.comment_text, string=text.string_literal, aligned=text.aligned
    )
    jinja.globals.update(assign=assignment)
    return jinja


def render(template: str, /, **context: object) -> str:
    return environment().get_template(template).render(context)


def render_blocks(template: str, /, **context: object) -> dict[str, str]:
    """Each `{% block %}` of a template, by name."""
    loaded = environment().get_template(template)
    return {
        name: "".join(block(loaded.new_context(context))).strip("\n") for name, block in loaded.blocks.items()
    }
