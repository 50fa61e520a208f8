"""Writes the reference pages from the code and the benchmarks' results: `python -m docs.generator`."""

from docs.generator import benchmarks, commands, features, recipes

_NOTICE = "<!-- Written by `python -m docs.generator`: change the code, not this page. -->\n"


def pages() -> dict[str, str]:
    """The text of each, by its path under docs/."""
    return {
        f"reference/{module.__name__.rpartition('.')[2]}.md": _NOTICE + "\n\n".join(module.blocks()) + "\n"
        for module in (benchmarks, commands, features, recipes)
    }
