"""One run of `eegjax score`: its share of an archive, then the summary and report of the whole."""

import collections
import contextlib
import signal
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegjax import console
from eegjax.recordings.channels.montage import a_few
from eegjax.report.onset_run import find_missing_onsets
from eegjax.report.patient_pages import write_pages
from eegjax.report.rescoring import after_scoring, before_scoring
from eegjax.report.review_page import write_report
from eegjax.report.unit_tables import write_tables
from eegjax.scoring.archive import edits, outputs, shards
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import FAILED, OK, PENDING, SummaryRow
from eegjax.scoring.archive.runner import Archive
from eegjax.scoring.archive.shards import Shard
from eegjax.scoring.archive.sources import note_sources, root_of

MOST_SHOWN = 5  # of failures, and of warnings


class Terminated(KeyboardInterrupt):
    """SIGTERM came."""


def score_archive(archive: Archive, shard: Shard = shards.WHOLE) -> list[SummaryRow]:
    """Returns the rows of this shard's recordings. Stopped early, it still merges."""
    share = shard.share(archive.stays.groups(archive.inputs))
    archive.refuse_to_overwrite(share)
    if archive.detector.caveat:
        console.warn(f"about this checkpoint: {archive.detector.caveat}")
    for warning in archive.warnings:
        console.warn(warning)
    with _terminable() as terminated:
        try:
            with shards.working(archive.out, shard, (each.stem for each in archive.inputs)):
                _prepare(archive)
                skipped = _score(archive, share, terminated)
                find_missing_onsets(archive, share)
        except KeyboardInterrupt:
            _merge(archive)
            raise
        rows = _merge(archive)
    own = [rows[each.name] for each in share]
    _tell_of_faults(own)
    _tell_of_other_files(archive, share)
    counts = collections.Counter(row.status for row in rows.values())
    notes = {"done before": skipped, "failed": counts[FAILED], "still pending": counts[PENDING]}
    noted = ", ".join(f"{count} {what}" for what, count in notes.items() if count)
    console.say(
        f"Scored {counts[OK]} of {len(rows)} recordings{f' ({noted})' * bool(noted)} and found "
        f"{sum(row.events or 0 for row in rows.values())} events with {archive.detector_name}; "
        f"open {archive.out / outputs.REPORT}"
    )
    sizes = collections.Counter(row.stay for row in rows.values())
    if joined := [size for size in sizes.values() if size > 1]:
        stays = f"{len(joined)} stay{'s' * (len(joined) > 1)}"
        console.say(
            f"Joined {sum(joined)} recordings into {stays}; --no-join scores each by itself"
        )
    if archive.passed_over:
        console.say(archive.passed_over)
    return own


def _prepare(archive: Archive) -> None:
    """Each shard does this before it writes, so none can remove what another has just written."""
    with shards.merging(archive.out, ()):
        before_scoring(archive.out, _root(archive))
        edits.keep_edited_summaries(archive.out)
        for name, count in archive.withdraw_other_detectors().items():
            console.say(
                f"Replacing the results of {name or 'an earlier eegjax'} for {count} recordings "
                f"with those of {archive.detector_name}"
            )


def _score(archive: Archive, share: Sequence[Input], terminated: threading.Event) -> int:
    """Returns how many were finished already."""
    unfinished = [each for each in share if archive.row(each).status != OK]
    failures, waiting = 0, {each.name for each in unfinished}
    with console.progress_bar("Scoring", len(unfinished)) as advance:
        for row in archive.score(unfinished):
            failures += row.status == FAILED
            advance(int(row.recording in waiting), f"{failures} failed" if failures else "")
            waiting.discard(row.recording)
            if terminated.is_set():
                raise Terminated
    return len(share) - len(unfinished)


def _merge(archive: Archive) -> dict[str, SummaryRow]:
    """Rows are read under the lock, so whoever merges last has seen the work of all others."""
    with shards.merging(archive.out, (each.stem for each in archive.inputs)):
        rows = [archive.row(each) for each in archive.inputs]
        with edits.writing_summaries(archive.out):
            outputs.write_summary(archive.out, rows)
        note_sources(archive.out, archive.inputs, archive.unit, archive.choice)
        labels, fault = after_scoring(archive.out, _root(archive), rows)
        write_tables(labels)
        write_report(archive, rows, labels, fault)
        write_pages(labels)
    return {row.recording: row for row in rows}


def _root(archive: Archive) -> Path:
    return root_of(archive.inputs[0].path, archive.inputs[0].name)


def _tell_of_other_files(archive: Archive, share: Sequence[Input]) -> None:
    if edited := list(filter(None, (edits.edited_table(archive.out, x.stem) for x in share))):
        console.warn(
            f"edited, and left as they are: {a_few(edited)}. The summary and the report do not "
            "follow such edits"
        )
    if archive.outdated:
        console.say(
            f"Removed what these results have outdated: {a_few(archive.outdated)}. "
            "eegjax review --export and eegjax evaluate write them anew"
        )


def _tell_of_faults(rows: Sequence[SummaryRow]) -> None:
    failures = [f"{row.recording} failed: {row.reason}" for row in rows if row.status == FAILED]
    warnings = [f"{row.recording}: {row.warnings}" for row in rows if row.warnings]
    for messages in (warnings, failures):
        console.warn_of_some(messages, MOST_SHOWN, outputs.SUMMARY)


@contextlib.contextmanager
def _terminable() -> Iterator[threading.Event]:
    """The first SIGTERM raises at once, since one recording can outlast a scheduler's patience.

    It also sets the event: an exception is lost if it is raised within a garbage collection.
    """
    terminated = threading.Event()

    def stop(*_: object) -> None:
        if not terminated.is_set():
            terminated.set()
            raise Terminated

    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop))
        yield terminated
