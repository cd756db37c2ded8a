"""Each event's onset: found once after scoring, and kept for the tables and pages."""

import contextlib
import json
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegjax import files
from eegjax.recordings.fingerprints import digest
from eegjax.recordings.recording import Span
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.records import onsets_name
from eegjax.scoring.onset import FIRST_S, UNCLEAR, Onset
from eegjax.scoring.spectra import mean_of_known

FORMAT_VERSION = 1
HEADS_AT_S = (0, 4, 8, 16, 32)  # after the onset; each shows FIRST_S seconds


class EventOnset(NamedTuple):
    side: str = UNCLEAR
    channels: Sequence[str] = ()
    reason: str = ""
    heads: Sequence[tuple[float, list[int | None]]] = ()  # a time, and by channel 0 to 100


class Onsets(NamedTuple):
    """Those of one recording's events, in order."""

    events: list[EventOnset]
    places: list[list[float] | None]  # of the channels, as `Head.positions`


def load_onsets(folder: ScoredFolder, name: str) -> Onsets | None:
    """None if they are absent, damaged, or of other events than the folder now has."""
    with contextlib.suppress(OSError, KeyError, TypeError, ValueError):
        saved = json.loads((folder.out / onsets_name(folder.rows[name].output)).read_bytes())
        if saved["key"] == _key(folder, name):
            return Onsets(list(map(EventOnset._make, saved["events"])), saved["places"])
    return None


def save_onsets(folder: ScoredFolder, name: str, found: Sequence[Onset], shift_s: float) -> None:
    """`shift_s` is where the recording's first sample lies in the time of those `found`."""
    events = [
        EventOnset(x.side, x.channels, x.reason, list(_heads(x, span, shift_s)))
        for x, span in zip(found, folder.detections(name), strict=True)
    ]
    positions = found[0].head.positions.round(3).tolist()
    places = [None if math.isnan(x) else [x, y] for x, y in positions]
    content = {"key": _key(folder, name), "events": events, "places": places}
    files.write_text(folder.out / onsets_name(folder.rows[name].output), json.dumps(content))


def _heads(onset: Onset, event: Span, shift_s: float) -> Iterator[tuple[float, list[int | None]]]:
    first_s = event.start_s + shift_s if onset.onset_s is None else onset.onset_s
    for after_s in HEADS_AT_S:
        row = max(round(first_s + after_s - onset.spread_start_s), 0)
        if row < len(onset.spread):
            means = mean_of_known(onset.spread[row : row + FIRST_S], axis=0)
            levels = [None if np.isnan(each) else round(100 * float(each)) for each in means]
            yield round(first_s + after_s - shift_s, 2), levels


def _key(folder: ScoredFolder, name: str) -> str:
    """New scores remove the file. A new threshold does not, and changes the events."""
    return digest(FORMAT_VERSION, folder.rows[name].fingerprint, folder.findings(name))
