"""A recording together with the files of its stay that lie just before and after it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from eegjax.recordings.bridging import bridge
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.joining import Joined
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import SCORES_SUFFIX
from eegjax.scoring.archive.runner import Archive
from eegjax.scoring.results import RecordingScores


class Neighbourhood(NamedTuple):
    recording: Recording
    offsets_s: dict[str, float]  # where each file's first sample lies in it, by name

    def scores(self, folder: ScoredFolder) -> RecordingScores:
        """Returns the first file's result, with the channel scores of all of them."""
        paths = (folder.out / (folder.rows[name].output + SCORES_SUFFIX) for name in self.offsets_s)
        parts = list(map(RecordingScores.load, paths))
        if len(parts) == 1 or "channel_score" not in parts[0].scores:
            return parts[0]
        rows = [part.scores["channel_score"] for part in parts]
        seconds = [
            round(offset_s)
            + (np.arange(len(own)) if part.channel_seconds is None else part.channel_seconds)
            for part, own, offset_s in zip(parts, rows, self.offsets_s.values(), strict=True)
        ]
        unique, firsts = np.unique(np.concatenate(seconds), return_index=True)
        scores = {"channel_score": np.concatenate(rows)[firsts]}
        return dataclasses.replace(parts[0], scores=scores, channel_seconds=unique)


def neighbourhood(
    archive: Archive, folder: ScoredFolder, source: Input, wanted: Span
) -> Neighbourhood:
    """Opens a recording with those that hold the rest of `wanted`, which is in its own seconds."""
    inputs, own_s = archive.stays.inputs, folder.rows[source.name].stay_offset_s
    series = [
        each
        for each in archive.stays.places[source.path].series
        if each.header.path == source.path
        or (
            inputs[each.header.path].name in folder.recordings
            and each.end_s > own_s + wanted.start_s
            and each.offset_s < own_s + wanted.stop_s
        )
    ]
    if len(series) < 2:
        return Neighbourhood(archive.opener(source)(), {source.name: 0.0})
    joined = Joined(series, lambda path: archive.opener(inputs[path])())
    recording, starts_s = joined.recording, [span.start_s for span in joined.spans]
    if len((bridged := bridge(recording)).recording.segments) == 1:  # so no filter meets a seam
        recording, starts_s = bridged.recording, bridged.bridged_s(starts_s).tolist()
    names = (inputs[each.header.path].name for each in series)
    return Neighbourhood(recording, dict(zip(names, starts_s, strict=True)))
