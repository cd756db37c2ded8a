"""Writing one recording's results into the output folder, in place of what it held."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

from eegjax import files
from eegjax.errors import InputError
from eegjax.recordings.fingerprints import size_of
from eegjax.scoring.archive import edits, outputs
from eegjax.scoring.archive.derived import remove_derived
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import FAILED, OK, PENDING, SCORES_SUFFIX, SummaryRow
from eegjax.scoring.archive.overview import Finding, Overview
from eegjax.scoring.archive.records import (
    Record,
    checksum,
    onsets_name,
    overview_name,
    record_name,
    trends_name,
)
from eegjax.scoring.classes import verdict_of
from eegjax.scoring.results import RecordingScores


@dataclasses.dataclass
class Writer:
    """Each method returns once the recording's files are whole, with its row.

    Attributes:
        key_of: Digests all that a recording's scores depend on.
        placed: Adds its patient and its place in the stay to its row.
        outdated: The exports and evaluations that this run has removed.
    """

    out: Path
    detector_name: str
    threshold: float
    key_of: Callable[[Input], str]
    placed: Callable[[Input, SummaryRow], SummaryRow]
    outdated: list[str] = dataclasses.field(default_factory=list)

    def deliver(
        self,
        source: Input,
        result: RecordingScores | Exception,
        fingerprint: str = "",
        findings: list[Finding] | None = None,
    ) -> SummaryRow:
        """Give `findings` where the events that start in it are not just those of `result`."""
        earlier = Record.load(self.out, source.stem)
        if earlier and earlier.row.status != FAILED:
            outputs.withdraw_summaries(self.out)
        if (  # a file has been added to its stay, too far away to change its scores
            earlier
            and findings is not None
            and isinstance(result, RecordingScores)
            and self._is_written(earlier, result, fingerprint)
        ):
            return self._describe(source, result, fingerprint, findings, earlier.checksums)
        self.remove(source.stem)
        # Release 0.1.0 kept the _ieeg of a BIDS name in its outputs.
        older = Record.load(self.out, f"{source.stem}_ieeg")
        if older and older.row.recording == source.name:
            self.remove(f"{source.stem}_ieeg")
        if isinstance(result, RecordingScores):
            try:
                return self._write(source, result, fingerprint, findings)
            except OSError as error:
                if not files.is_name_too_long(error):  # a full disk would fail every other file too
                    raise
                outputs.remove_recording(self.out, source.stem)
                result = InputError("the name is too long for its outputs; shorten it")
            except Exception as error:  # whatever is wrong with one recording, the others go on
                self.remove(source.stem)
                result = error
        return self._close(source, SummaryRow(source.name, FAILED, source.reason(result)), [], {})

    def rewrite(self, source: Input, record: Record, result: RecordingScores) -> SummaryRow:
        """For the scores that `record` vouches for, with another threshold."""
        edits.refuse_if_edited(self.out, source.stem)
        outputs.withdraw_summaries(self.out)
        # Should this be cut short, the scores still count and the events do not.
        name, pending = source.stem + SCORES_SUFFIX, dataclasses.replace(record.row, status=PENDING)
        sizes = {name: record.sizes[name]}
        dataclasses.replace(record, row=pending, sizes=sizes).save(self.out, source.stem)
        return self._write(source, result, record.row.fingerprint, None)

    def remove(self, stem: str) -> None:
        edits.refuse_if_edited(self.out, stem)  # a run can take days
        if size_of(self.out / (stem + SCORES_SUFFIX)):
            self.outdated += remove_derived(self.out, stem)
        outputs.remove_recording(self.out, stem)
        for name in (record_name(stem), overview_name(stem), trends_name(stem), onsets_name(stem)):
            (self.out / name).unlink(missing_ok=True)

    def _is_written(self, record: Record, result: RecordingScores, fingerprint: str) -> bool:
        row = record.row
        is_alike = (row.detector, row.fingerprint) == (self.detector_name, fingerprint)
        if (
            is_alike
            and record.is_finished(self.threshold)
            and record.is_intact(self.out, record.key)
        ):
            with contextlib.suppress(InputError):
                return result.equals(RecordingScores.load(self.out / (row.output + SCORES_SUFFIX)))
        return False

    def _write(
        self,
        source: Input,
        result: RecordingScores,
        fingerprint: str,
        findings: list[Finding] | None,
    ) -> SummaryRow:
        result = dataclasses.replace(result, detector=self.detector_name)
        self.outdated += remove_derived(self.out, source.stem)
        names = outputs.write_recording(self.out, source.stem, result)
        tables = (name for name in names if name.endswith(outputs.TABLE_SUFFIXES))
        checksums = {name: checksum(self.out / name) for name in tables}
        return self._describe(source, result, fingerprint, findings, checksums)

    def _describe(
        self,
        source: Input,
        result: RecordingScores,
        fingerprint: str,
        findings: list[Finding] | None,
        checksums: dict[str, str],
    ) -> SummaryRow:
        """Writes the overview and the record of scores and tables that are there."""
        overview = Overview.of(result, findings)
        overview.save(self.out / overview_name(source.stem))
        if result.trends:
            result.trends.save(self.out / trends_name(source.stem))
        row = SummaryRow(
            source.name,
            OK,
            warnings=" | ".join(result.warnings),
            duration=round(result.duration_s, 3),
            events=len(overview.findings),
            output=source.stem,
            verdict=verdict_of(result.classified),
            format=result.reading.format_name,
            start=result.start.replace(tzinfo=None).isoformat(" ") if result.start else "",
            clock_until=result.reading.clock_until_s,
            channels_used=result.reading.channels_used,
            channels_left_out=result.reading.channels_left_out,
            detector=self.detector_name,
            fingerprint=fingerprint,
        )
        names = [source.stem + SCORES_SUFFIX, *checksums, overview_name(source.stem)]
        return self._close(source, row, names, checksums)

    def _close(
        self, source: Input, row: SummaryRow, names: Sequence[str], checksums: dict[str, str]
    ) -> SummaryRow:
        row, sizes = self.placed(source, row), {x: (self.out / x).stat().st_size for x in names}
        record = Record(row, self.key_of(source), self.threshold, sizes, checksums)
        record.save(self.out, source.stem)
        return row
