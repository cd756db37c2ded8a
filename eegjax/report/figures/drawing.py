"""What all figures share."""

import io
import math
from collections.abc import Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

NORMAL_COLOUR, SEIZURE_COLOUR, CONTROL_COLOUR = "#2b6cb0", "#d9480f", "#8a8f98"
MOST_CHANNEL_NAMES = 24

# Channel and file names are text, even with dollar signs in them.
STYLE: dict = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
}
styled = matplotlib.rc_context(STYLE)


def name_rows(axes: Axes, heights: Sequence[int], channels: Sequence[str]) -> None:
    stride = math.ceil(len(channels) / MOST_CHANNEL_NAMES)
    axes.set_yticks(heights[::stride], channels[::stride])


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()


def to_svg(figure: Figure) -> bytes:
    """Its text stays text, which can be edited, and the same figure gives the same bytes."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "eegjax"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()
