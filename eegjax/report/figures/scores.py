"""One recording's scores, for a notebook."""

import math

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from eegjax.report.figures.drawing import (
    CONTROL_COLOUR,
    NORMAL_COLOUR,
    SEIZURE_COLOUR,
    name_rows,
    styled,
)
from eegjax.scoring.archive.overview import MOST_BINS
from eegjax.scoring.results import RecordingScores


@styled
def draw_scores(result: RecordingScores) -> Figure:
    score, channels = result.scores["score"], result.channels
    has_channels = "channel_score" in result.scores
    heights = [1.8, 3.6] if has_channels else [1.8]
    figure = pyplot.figure(figsize=(10, sum(heights)), layout="constrained")
    rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    rows[0].plot(np.arange(len(score)) + 0.5, score, color=NORMAL_COLOUR, linewidth=1)
    rows[0].axhline(result.threshold, color=CONTROL_COLOUR, linestyle="--", linewidth=0.8)
    for onset_s, duration_s, *_ in result.events:
        rows[0].axvspan(onset_s, onset_s + duration_s, color=SEIZURE_COLOUR, alpha=0.2, lw=0)
    rows[0].set_ylabel("Score")
    if has_channels:
        bin_s = math.ceil(len(score) / MOST_BINS)
        heat = result.highest_by_channel(bin_s)
        extent = (0, len(heat) * bin_s, len(channels) - 0.5, -0.5)
        image = rows[1].imshow(heat.T, "YlOrRd", aspect="auto", interpolation="none", extent=extent)
        name_rows(rows[1], range(len(channels)), channels)
        figure.colorbar(image, label="Channel score", pad=0.01)
    rows[-1].set(xlabel="Time (s)", xlim=(0, len(score)))
    return figure
