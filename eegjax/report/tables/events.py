"""SzCORE scores as tables for the terminal."""

import math
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from eegjax.console import printable
from eegjax.evaluation.curve import telling_points
from eegjax.evaluation.events import METRICS


def event_table(results: dict[str, Any]) -> Group:
    """Sample scores, then event scores, from what `score_events` returns."""
    return Group(
        _table(results, "sample_results", "Sample scores (seconds)"),
        _table(results, "event_results", "Event scores (seizures)"),
    )


def threshold_table(results: dict[str, Any]) -> Group:
    """Lists the seizures found, false alarms and delay at each threshold, and then the AUC."""
    given = results["as_given"]
    hours, count = given["pooled"]["duration_s"] / 3600, len(results["subjects"])
    length = f"{hours:.2g} h" if hours < 10 else f"{hours:,.0f} h"
    title = f"Thresholds, pooled over {count} patient{'s' * (count > 1)} and {length}"
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in ("Threshold", "Found", "Sensitivity", "False/day", "Median delay (s)"):
        table.add_column(heading, justify="right")
    threshold = given.get("threshold")
    others = [
        each for each in telling_points(results.get("curve", ())) if each["threshold"] != threshold
    ]
    for point in sorted([given, *others], key=lambda each: each.get("threshold") or -math.inf):
        pooled, intervals = point["pooled"], point["ci95"]
        name = "as given" if point.get("threshold") is None else f"{point['threshold']:.4g}"
        table.add_row(
            name + " *" * (point is given),
            _counts(pooled)[0],
            _with_interval(pooled["sensitivity"], intervals["sensitivity"], 2),
            _with_interval(pooled["fpRate"], intervals["fpRate"], 1),
            _with_interval(point["median_delay_s"], intervals["median_delay_s"], 0),
            style="bold" if point is given else None,
        )
    lines = ["* The detections as given."]
    lines[0] += " In brackets: 95% intervals over patients." * (count > 1)
    if auc := results.get("auc"):
        pooled, mean = (
            _with_interval(auc["pooled"], None, 3),
            _with_interval(auc["mean"], auc["ci95"], 3),
        )
        lines.append(f"AUC by second: {pooled} pooled; mean over patients {mean}")
    return Group(table, *map(Text, lines))


def _with_interval(value: float, interval: Sequence[float] | None, decimals: int) -> str:
    if math.isnan(value):
        return "n/a"
    low, high = interval or (0, 0)
    return f"{value:z.{decimals}f}" + f" [{low:z.{decimals}f}, {high:z.{decimals}f}]" * bool(
        interval
    )


def _table(results: dict[str, Any], kind: str, title: str) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    table.add_column("Subject", overflow="fold")
    for heading in ("Found", "False", "Sensitivity", "Precision", "F1", "False/day"):
        table.add_column(heading, justify="right", no_wrap=True)
    for subject, own in results["subjects"].items():
        table.add_row(Text(printable(subject)), *_counts(own[kind]), *_metrics(own[kind]))
    table.add_section()
    table.add_row("Mean", "", "", *_metrics(results[kind]), style="bold")
    table.add_row("Std", "", "", *_metrics(results[kind], suffix="_std"))
    table.add_row("Pooled", *_counts(results["pooled"][kind]), *_metrics(results["pooled"][kind]))
    return table


def _counts(scores: dict[str, float]) -> tuple[str, str]:
    return f"{scores['true_positives']}/{scores['reference']}", str(scores["false_positives"])


def _metrics(scores: dict[str, float], suffix: str = "") -> list[str]:
    cells = []
    for metric in METRICS:
        value, decimals = scores[metric + suffix], 1 if metric == "fpRate" else 3
        cells.append("n/a" if math.isnan(value) else f"{value:.{decimals}f}")
    return cells
