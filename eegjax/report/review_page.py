"""report.html: what an archive's scoring found, for a reviewer to accept or reject.

The page's data are numbered blocks, which it unpacks as it needs them. The last is the index.
"""

import base64
import collections
import contextlib
import functools
import hashlib
import importlib.resources
import itertools
import json
import math
import os
import string
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from eegjax import __version__, files
from eegjax.recordings.fingerprints import digest
from eegjax.recordings.labels.review_table import format_review
from eegjax.report.carried_over import earlier_eeg, marked_findings
from eegjax.report.eeg_pages import RATE_HZ, excerpt, needed_for
from eegjax.report.history import History
from eegjax.report.montages import Montages
from eegjax.report.neighbours import neighbourhood
from eegjax.report.onsets import load_onsets
from eegjax.report.page_trends import add_onsets, to_levels, trends_index
from eegjax.report.saved_labels import SavedLabels, packed
from eegjax.report.scored_folder import ScoredFolder
from eegjax.report.stay_trends import score_range
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import OK, REPORT, SummaryRow
from eegjax.scoring.archive.overview import Finding, Overview, highest_of_each
from eegjax.scoring.archive.records import overview_name
from eegjax.scoring.archive.runner import Archive
from eegjax.scoring.workers import map_ahead

FORMAT_VERSION = 3
EVENTS_WITH_EEG = 200
# Over all recordings, with one more for each hour: reading their EEG must not slow a short run.
FEWEST_CANDIDATES, MOST_CANDIDATES = 10, 40
HEAT_CELLS = 6_000_000  # over all recordings
SCRIPTS = ["data", "table", "decisions", "reviewers", "storage", "filters", "canvas", "timeline"]
SCRIPTS += ["eeg", "heads", "views", "stays", "days", "trends", "exchange", "main", "editing"]
SCRIPTS += ["disputes", "zooming", "controls"]

Json = dict[str, Any]


class _Shown(NamedTuple):
    source: Input
    finding: Finding
    event: Json


class _Blocks(list[str]):
    def add(self, content: bytes) -> int:
        return self.add_block(_block(content))

    def add_block(self, block: str) -> int:
        self.append(block)
        return len(self) - 1


def _block(content: bytes, strategy: int = zlib.Z_RLE) -> str:
    """Signals hold no repeats but runs, and the search for others would take most of the time.

    Base64 also keeps any name from being read as markup.
    """
    packer = zlib.compressobj(strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


def write_report(
    archive: Archive, rows: Sequence[SummaryRow], labels: SavedLabels, labels_fault: str
) -> None:
    """`rows` are those of the archive's inputs, in order."""
    blocks, recordings, history = _Blocks(), {}, History.load(archive.out)
    classifies = bool(archive.detector.method.classes)
    threshold = math.inf if classifies else archive.threshold  # the page draws only a finite one
    events: list[_Shown] = []
    candidates: list[_Shown] = []
    cells = HEAT_CELLS // max(sum(row.status == OK for row in rows), 1)
    for source, row in zip(archive.inputs, rows, strict=True):
        entry: Json = {"name": row.recording, "status": row.status, "reason": row.reason}
        entry |= {"warnings": row.warnings, "verdict": row.verdict, "events": [], "candidates": []}
        entry |= {"patient": row.patient, "stayName": row.stay, "offset": row.stay_offset_s}
        if row.status == OK:
            overview = Overview.load(archive.out / overview_name(source.stem))
            entry["fingerprints"] = known = labels.folder.recordings[source.name].fingerprints
            # Where the pages of earlier releases kept its decisions in the browser.
            entry["id"] = digest(os.path.realpath(source.path), source.parts)
            entry["formerIds"] = [history.stores[each] for each in known if each in history.stores]
            entry |= {"duration": row.duration, "start": overview.start}
            entry |= {"clockUntil": row.clock_until, "leftOut": row.channels_left_out}
            entry["timeline"] = _timeline(overview, threshold, cells, blocks)
            entry["events"] = list(map(_event, overview.findings))
            events += map(functools.partial(_Shown, source), overview.findings, entry["events"])
            if row.events and (onsets := load_onsets(labels.folder, source.name)):
                add_onsets(entry, onsets)
            candidates += [
                _Shown(source, finding, _event(finding) | {"isCandidate": True})
                for finding in overview.candidates
            ]
        recordings[source.name] = entry
    durations_s = {row.recording: row.duration for row in rows if row.duration}
    hours = int(sum(durations_s.values()) / 3600)
    candidates = _strongest(candidates, min(FEWEST_CANDIDATES + hours, MOST_CANDIDATES))
    for source, _, event in candidates:
        recordings[source.name]["candidates"].append(event)
    shown = _strongest(events, EVENTS_WITH_EEG) + candidates
    marked = _marked(archive, labels, shown)
    for source, _, event in marked:
        recordings[source.name].setdefault("marked", []).append(event)
    _attach_eeg(archive, labels.folder, shown + marked, blocks)
    for _, _, event in (each for each in events if "eeg" not in each.event):
        event.pop("spread", None)
    index = {
        "detector": archive.detector_name,
        "labelsFault": labels_fault,
        **earlier_eeg(history, labels.folder),
        **trends_index(labels.folder, threshold, blocks.add),
        "method": archive.detector.method.config.method,
        "classifies": classifies,
        "caveat": archive.detector.caveat,
        "threshold": files.to_json(threshold),
        "hasBaseline": bool(archive.baseline),
        "eventsWithEeg": EVENTS_WITH_EEG,
        "rate": RATE_HZ,
        "recordings": sorted(recordings.values(), key=_evidence, reverse=True),
    }
    blocks.append(
        _block(json.dumps(index, separators=(",", ":")).encode(), zlib.Z_DEFAULT_STRATEGY)
    )
    files.write_text(archive.out / REPORT, _page(blocks, packed(format_review(labels.review))))


def _evidence(entry: Json) -> tuple[float, float]:
    """A recording's strongest event; without one, how near it came."""
    strongest = max((event["evidence"] for event in entry["events"]), default=-1)
    return strongest, entry["timeline"]["peak"] if "timeline" in entry else -math.inf


def _event(finding: Finding) -> Json:
    return {
        "onset": finding.onset_s,
        "duration": finding.duration_s,
        "peak": float(f"{finding.peak:.4g}"),
        "evidence": files.to_json(float(f"{finding.evidence:.4g}")),  # may be infinite
        "channels": finding.channels,
    }


def _timeline(overview: Overview, threshold: float, cells: int, blocks: _Blocks) -> Json:
    """The block has a byte for each bin of the score, then (channel, bin) for the heat map."""
    low, high = score_range(overview.score, threshold)
    pooled = max(math.ceil(overview.channel_score.size / max(cells, 1)), 1)
    heat = highest_of_each(overview.channel_score, pooled)
    levels = to_levels(np.concatenate([overview.score, heat.T.ravel()]), low, high)
    return {
        "block": blocks.add(levels.tobytes()),
        "low": low,
        "high": high,
        "peak": float(np.nanmax(overview.score)),
        "bins": len(overview.score),
        "binSeconds": overview.bin_s,
        "heatBins": len(heat),
        "heatBinSeconds": overview.bin_s * pooled,
        "channels": overview.channels,
    }


def _strongest(shown: Sequence[_Shown], count: int) -> list[_Shown]:
    return sorted(shown, key=lambda each: -each.finding.evidence)[:count]


def _marked(archive: Archive, labels: SavedLabels, shown: Sequence[_Shown]) -> list[_Shown]:
    """The reviewer's seizures that would otherwise have no EEG."""
    by_name = collections.defaultdict(list)
    for each in shown:
        by_name[each.source.name].append(each.finding)
    marked = (
        _Shown(source, finding, _event(finding))
        for source in archive.inputs
        for finding in marked_findings(labels, source.name, by_name[source.name])
    )
    return list(itertools.islice(marked, EVENTS_WITH_EEG))


def _attach_eeg(
    archive: Archive, folder: ScoredFolder, shown: Sequence[_Shown], blocks: _Blocks
) -> None:
    """Whatever is wrong with one recording, the report goes on."""
    by_source = collections.defaultdict(list)
    for each in shown:
        by_source[each.source].append(each)

    def opened() -> Iterator[tuple[Montages, float, _Shown]]:
        for source, own in by_source.items():
            with contextlib.suppress(Exception):
                near = neighbourhood(archive, folder, source, needed_for([x.finding for x in own]))
                montages = Montages.of(near.recording)
                yield from ((montages, near.offsets_s[source.name], each) for each in own)

    def read(item: tuple[Montages, float, _Shown]) -> tuple[Json, Json | None]:
        montages, shift_s, (_, finding, event) = item
        with contextlib.suppress(Exception):
            return event, excerpt(montages, finding, _block, shift_s)
        return event, None

    for event, eeg in map_ahead(read, opened()):
        if eeg:
            for part in eeg["parts"]:
                part["block"] = blocks.add_block(part["block"])
            event["eeg"] = eeg
    for _, _, event in shown:
        if "eeg" not in event:
            event["unreadable"] = True


def _page(blocks: Sequence[str], labels: str) -> str:
    def source(name: str) -> str:
        return (importlib.resources.files(__package__) / "page" / name).read_text("utf-8")

    def checksum(text: str) -> str:
        return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()

    style, script = source("report.css"), "\n".join(source(f"{name}.js") for name in SCRIPTS)
    return string.Template(source("report.html")).substitute(
        version=__version__,
        format_version=FORMAT_VERSION,
        labels=labels,
        style=style,
        style_checksum=checksum(style),
        script=script,
        script_checksum=checksum(script),
        blocks="\n".join(f'<script type="text/plain">{block}</script>' for block in blocks),
    )
