"""The manual as a site: `make docs`. Any broken link, or page that index.md leaves out, fails the build."""

import re

from sphinx.application import Sphinx

project = html_title = "hartrain"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
highlight_language = "text"


def _add_navigation(_: Sphinx, page: str, source: list[str]) -> None:
    """Each section of index.md becomes a group in the sidebar, so that the page stays plain Markdown."""
    if page == "index":
        for title, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.M):
            pages = "\n".join(re.findall(r"\]\((.*?)\.md\)", body))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
