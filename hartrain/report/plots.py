"""Plots as images inside a page, all in one style."""

from __future__ import annotations

import base64
import io
import re
import warnings
from typing import TYPE_CHECKING, Any

from hartrain._support.presentation import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Paul Tol's bright and muted colours, which stay apart for most colour-blind readers.
PALETTE = (
    *("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377"),
    *("#ee7733", "#332288", "#44aa99", "#882255", "#999933", "#cc99bb"),
)
INK, FAINT = "#27303b", "#e4e8ee"

_LARGEST_SVG_BYTES = 250_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a label such as $5 is text
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "hartrain",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa4b1",
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


def inline_plot(plot: Plot) -> str:
    """A data URL: SVG, or PNG for a plot of very many points."""
    from matplotlib import rcsetup, style
    from matplotlib.figure import Figure

    colours = {"axes.prop_cycle": rcsetup.cycler(color=PALETTE)}
    with style.context(["default", _STYLE | colours]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|.*constrained_layout not applied|Matplotlib currently"
        )
        figure = Figure(figsize=plot.size_inches, layout="constrained")
        plot.draw(figure)
        _plain_log_ticks(figure)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        kind, image = "svg+xml", _NOT_XML.sub(" ", text.getvalue()).encode(errors="replace")
        if len(image) > _LARGEST_SVG_BYTES:
            pixels = io.BytesIO()
            figure.savefig(pixels, format="png", dpi=170, metadata={"Software": None})
            kind, image = "png", pixels.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _plain_log_ticks(figure: Figure) -> None:
    """matplotlib writes them as mathtext, which is off."""
    from matplotlib import ticker

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
        if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
            axis.set_minor_formatter(ticker.NullFormatter())
