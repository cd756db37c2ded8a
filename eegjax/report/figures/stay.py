"""A patient's seizures day by day, and the trends of a stay, for print."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from eegjax.report.figures.drawing import NORMAL_COLOUR, SEIZURE_COLOUR, styled, to_svg
from eegjax.report.patients import ACCEPTED, HOUR_S, Stay
from eegjax.report.stay_trends import NIGHT_HOURS, StayTrends, decibel_range, score_range
from eegjax.scoring.events import runs
from eegjax.scoring.trends import FAULTS, FREQUENCIES_HZ, Trends, asymmetry

WIDTH_IN, DAY_S = 7.2, 24 * HOUR_S
MOST_DAY_NAMES = 40
INK, NIGHT, GAP, RECORDED, ACCEPTED_COLOUR = "#1c2430", "#e0e7fb", "#c4c8ce", "#b4c0cf", "#1d7a46"
SIDE_COLOURS = {"left": NORMAL_COLOUR, "right": SEIZURE_COLOUR, "all": NORMAL_COLOUR}
TICK_S = (1, 5, 10, 30, 60, 120, 300, 600, 1800, *(HOUR_S * n for n in (1, 2, 3, 6, 12, 24)))
_MARKERS: dict[bool, dict[str, Any]] = {
    True: {"marker": "v", "color": ACCEPTED_COLOUR},
    False: {"marker": "o", "color": SEIZURE_COLOUR, "markerfacecolor": "none"},
}


@styled
def days_figure(stays: Sequence[Stay]) -> bytes | None:
    """Draws a row for each day with EEG, from midnight to midnight. None if no stay has a clock."""
    dated = [(stay, _seconds(stay.start)) for stay in stays if stay.start]
    parts = [
        (day, max(start_s + a - day * DAY_S, 0), min(start_s + b - day * DAY_S, DAY_S))
        for stay, start_s in dated
        for a, b in stay.scored
        for day in range(int((start_s + a) // DAY_S), math.ceil((start_s + b) / DAY_S))
    ]
    if not parts:
        return None
    onsets = [
        (*divmod(start_s + each.span.start_s, DAY_S), each.state == ACCEPTED)
        for stay, start_s in dated
        for each in stay.seizures
    ]
    days = sorted({int(day) for day, *_ in (*parts, *onsets)})
    figure = Figure((WIDTH_IN, min(0.8 + 0.2 * len(days), 8)), layout="constrained")
    axes = figure.subplots()
    for hours in ((0, NIGHT_HOURS[1]), (NIGHT_HOURS[0], 24)):
        axes.axvspan(*hours, color=NIGHT, linewidth=0)
    for row, day in enumerate(days):
        bars = [(a / HOUR_S, (b - a) / HOUR_S) for own, a, b in parts if own == day]
        axes.broken_barh(bars, (row - 0.12, 0.24), color=RECORDED, linewidth=0)
    for is_accepted, label in ((False, "Undecided"), (True, "Seizure")):
        own = [(s / HOUR_S, days.index(int(day))) for day, s, x in onsets if x == is_accepted]
        _mark(axes, [x for x, _ in own], [y for _, y in own], is_accepted, label)
    stride = math.ceil(len(days) / MOST_DAY_NAMES)
    axes.set_yticks(range(len(days))[::stride], [_date(day) for day in days[::stride]])
    axes.set_xticks(range(0, 25, 3), [f"{hour}:00" for hour in range(0, 25, 3)])
    axes.set(xlim=(0, 24), ylim=(len(days) - 0.5, -0.5))
    keys = [Patch(color=RECORDED, label="Scored"), Patch(color=NIGHT, label="Night")]
    figure.legend(handles=[*axes.lines[::-1], *keys], loc="outside upper right", ncols=4)
    return to_svg(figure)


@styled
def trends_figure(stay: Stay, shown: StayTrends, threshold: float) -> bytes:
    """Draws the seizures, the score and the trends on one axis of time."""
    step_s, score, trends = shown
    groups, end_s = trends.groups if trends else (), stay.span.stop_s
    heights = [0.3, 1, *[1.2] * len(groups), *[1] * len(groups), *[1] * (len(groups) == 2)]
    heights += [0.9] * bool(trends)
    figure = Figure((WIDTH_IN, 0.6 + 0.56 * sum(heights)), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.02, hspace=0)  # type: ignore[union-attr, call-arg]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    start_s, edges_s = _seconds(stay.start) if stay.start else 0, step_s * np.arange(len(score) + 1)
    days = range(int(start_s // DAY_S) - 1, int((start_s + end_s) // DAY_S) + 1)
    dusks_s = [day * DAY_S + NIGHT_HOURS[0] * HOUR_S - start_s for day in days if stay.start]
    nights = [(dusk_s, (24 - NIGHT_HOURS[0] + NIGHT_HOURS[1]) * HOUR_S) for dusk_s in dusks_s]
    gaps = [(a * step_s, (b - a) * step_s) for a, b in runs(np.isnan(score))]
    for axes in panels:
        behind: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "linewidth": 0,
            "zorder": -1,
        }
        axes.broken_barh(nights, (0, 1), color=NIGHT, **behind)
        axes.broken_barh(gaps, (0, 1), color=GAP, **behind)
        axes.tick_params(labelsize=7, length=2)
    for is_accepted in (False, True):
        own = [x.span.start_s for x in stay.seizures if (x.state == ACCEPTED) == is_accepted]
        _mark(panels[0], own, [0] * len(own), is_accepted)
    _name(panels[0], "Events").set(yticks=[], ylim=(-1, 1))
    low, high = score_range(score, threshold)
    _band(panels[1], edges_s, np.full_like(score, low), score, INK)
    panels[1].axhline(threshold, color=SEIZURE_COLOUR, linewidth=0.6, linestyle="--")
    _name(panels[1], "Score").set(ylim=(low, high))
    if trends:
        _draw_trends(figure, list(panels[2:]), trends, edges_s)
    _clock_axis(panels[-1], start_s if stay.start else None, end_s)
    return to_svg(figure)


def _draw_trends(figure: Figure, panels: list[Axes], trends: Trends, edges_s: np.ndarray) -> None:
    low, high = decibel_range(trends)
    raster: dict[str, Any] = {"aspect": "auto", "interpolation": "none"}
    sides = ["" if len(trends.groups) == 1 else f", {group}" for group in trends.groups]
    for index, side in enumerate(sides):
        axes, decibels = panels.pop(0), 10 * np.log10(trends.spectrogram[:, index].T)
        extent = (0, edges_s[-1], FREQUENCIES_HZ[0] - 0.25, FREQUENCIES_HZ[-1] + 0.25)
        image = axes.imshow(decibels, vmin=low, vmax=high, origin="lower", extent=extent, **raster)
        _name(axes, f"Spectrum{side}\nHz").set_yticks([5, 10, 20])
        key = figure.colorbar(image, axes.inset_axes((1.01, 0.1, 0.012, 0.8)), ticks=[low, high])
        key.ax.set_yticklabels([f"{low} dB", f"{high} dB"], fontsize=7)
    for index, (group, side) in enumerate(zip(trends.groups, sides, strict=True)):
        axes, margins = panels.pop(0), _semilogarithmic(trends.aeeg[:, index].T)
        _band(axes, edges_s, margins[0], margins[1], SIDE_COLOURS[group])
        ticks = np.array([5, 10, 25, 100])
        axes.set_yticks(_semilogarithmic(ticks), list(map(str, ticks)))
        _name(axes, f"aEEG{side}\n{trends.aeeg_channels[index]}, \N{MICRO SIGN}V").set_ylim(0, 2.5)
    if len(trends.groups) == 2:
        axes, (relative, symmetry) = panels.pop(0), asymmetry(trends.spectrogram)
        _band(axes, edges_s, -symmetry, symmetry, "#d5d9de")
        for side, part in (("right", relative.clip(0)), ("left", relative.clip(None, 0))):
            _band(axes, edges_s, 0 * part, part, SIDE_COLOURS[side])
        axes.set_yticks([-0.5, 0, 0.5], ["L 0.5", "0", "R 0.5"])
        _name(axes, "Asymmetry").set_ylim(-1, 1)
    extent = (0, edges_s[-1], len(FAULTS) - 0.5, -0.5)
    colours = matplotlib.colormaps["OrRd"].with_extremes(bad=GAP)
    panels[0].imshow(trends.quality.T, cmap=colours, vmin=0, vmax=1, extent=extent, **raster)
    _name(panels[0], "Signal faults").set_yticks(range(len(FAULTS)), FAULTS)


def _clock_axis(axes: Axes, start_s: float | None, end_s: float) -> None:
    """Without a clock, time counts from the first sample."""
    tick_s = next((x for x in TICK_S if x >= end_s / 9), math.ceil(end_s / 9 / DAY_S) * DAY_S)
    origin_s, labels = start_s or 0, list[str]()
    ticks_s = range(math.ceil(origin_s / tick_s) * tick_s, int(origin_s + end_s) + 1, tick_s)
    for moment in ticks_s:
        hours = moment // HOUR_S if start_s is None else moment % DAY_S // HOUR_S
        text = f"{hours}:{moment // 60 % 60:02}" + f":{moment % 60:02}" * (tick_s < 60)
        is_dated = start_s is not None and (moment % DAY_S == 0 or not labels)
        labels.append(f"{text}\n{_date(moment // DAY_S)}" if is_dated else text)
    axes.set_xticks([each - origin_s for each in ticks_s], labels)
    axes.set(xlim=(0, end_s), xlabel="Time from the start" if start_s is None else "")


def _band(axes: Axes, edges_s: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str) -> None:
    times_s, low, high = np.repeat(edges_s, 2)[1:-1], np.repeat(low, 2), np.repeat(high, 2)
    axes.fill_between(times_s, low, high, color=colour, linewidth=0.2)


def _mark(axes: Axes, x: list[float], y: list[int], is_accepted: bool, label: str = "") -> None:
    """Their shapes tell them apart in black and white too."""
    unclipped: dict[str, Any] = {"clip_on": False, "in_layout": False}
    axes.plot(x, y, linestyle="", markersize=5, label=label, **unclipped, **_MARKERS[is_accepted])


def _name(axes: Axes, text: str) -> Axes:
    axes.set_ylabel(text, rotation=0, ha="right", va="center", fontsize=8)
    return axes


def _semilogarithmic(microvolts: np.ndarray) -> np.ndarray:
    """Linear up to 10 uV and logarithmic above, as on aEEG monitors."""
    return np.where(microvolts <= 10, microvolts / 10, np.log10(np.maximum(microvolts, 10)))


def _seconds(moment: datetime.datetime) -> float:
    return (moment - datetime.datetime.min).total_seconds()


def _date(day: int) -> str:
    return datetime.date.fromordinal(day + 1).isoformat()
