"""Sensitivity against false alarms."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from eegjax.evaluation.curve import telling_points
from eegjax.report.figures.drawing import (
    CONTROL_COLOUR,
    NORMAL_COLOUR,
    SEIZURE_COLOUR,
    styled,
    to_png,
)


@styled
def draw_curve(results: dict[str, Any]) -> bytes:
    """From the content of evaluation.json."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    points, given = results["curve"], results["as_given"]
    for label, series, colour, line in (
        ("Mean over subjects", points, CONTROL_COLOUR, "--"),
        ("Pooled, with thresholds", [point["pooled"] for point in points], NORMAL_COLOUR, ".-"),
    ):
        rates, shares = ([point[key] for point in series] for key in ("fpRate", "sensitivity"))
        axes.plot(rates, shares, line, color=colour, label=label, clip_on=False)
    rate, share = _place(given)
    label = "The detections as given"
    if given["ci95"]["sensitivity"]:
        label += ", with 95% intervals"
        intervals = given["ci95"]
        for ends in ([rate] * 2, intervals["sensitivity"]), (intervals["fpRate"], [share] * 2):
            axes.plot(*ends, color=SEIZURE_COLOUR, linewidth=1, clip_on=False)
    axes.plot(rate, share, "o", color=SEIZURE_COLOUR, label=label, clip_on=False)
    counts = results["pooled"]["event_results"]
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(
        title=f"{counts['reference']} seizures in {counts['duration_s'] / 3600:.3g} h",
        xlabel="False alarms per day",
        ylabel="Event sensitivity",
        xlim=(0, max(axes.get_xlim()[1], 10)),
        ylim=(0, 1.08),
    )
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    figure.draw_without_rendering()  # the labels' places depend on the layout
    _label_thresholds(axes, [given, *telling_points(points), *points])
    return to_png(figure)


def _label_thresholds(axes: Axes, points: Sequence[dict[str, Any]]) -> None:
    """Writes each threshold below its point, or above, or not at all where there is no room."""
    taken: list[Bbox] = []
    places = set()
    for point in points:
        if point["threshold"] is None or _place(point) in places:
            continue
        places.add(_place(point))
        colour = SEIZURE_COLOUR if point is points[0] else NORMAL_COLOUR
        rate, share = _place(point)
        sides = [((5, -11), "left")] * (share > 0) + [
            ((-4, 5), "right") if rate else ((5, 4), "left")
        ]
        for offset, alignment in sides:
            text = axes.annotate(
                f"{point['threshold']:.4g}",
                _place(point),
                offset,
                textcoords="offset points",
                color=colour,
                fontsize=8,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
                horizontalalignment=alignment,
            )
            if not (box := text.get_window_extent().padded(2)).count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def _place(point: dict[str, Any]) -> tuple[float, float]:
    return point["pooled"]["fpRate"], point["pooled"]["sensitivity"]
