"""A patient's consecutive files as one labelled recording, as scoring will see them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from eegjax.recordings.folders.labelling import without
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.grouping import Series
from eegjax.recordings.stays.headers import stays_of_files
from eegjax.recordings.stays.joining import Joined


class JoinedFiles:
    """Files that are read as one go by the path of the first.

    Attributes:
        recordings: Their labels, with those of the files that are joined with no other.
    """

    def __init__(self, files: Sequence[Known], opener: Callable[[Path], Recording]) -> None:
        self._opener, self._files = opener, {each.path: each for each in files}
        stays = stays_of_files({each.path: each.patient for each in files}, opener).stays
        self._series = {x[0].header.path: x for stay in stays for x in stay if len(x) > 1}
        later = {each.header.path for series in self._series.values() for each in series[1:]}
        self.recordings = [
            self._known(self._series[each.path]) if each.path in self._series else each
            for each in files
            if each.path not in later
        ]

    def open(self, path: Path) -> Recording:
        if path in self._series:
            return Joined(self._series[path], self._opener).recording
        return self._opener(path)

    def files_of(self, known: Known) -> list[Known]:
        return [self._files[x.header.path] for x in self._series.get(known.path, ())] or [known]

    def warnings_of(self, known: Known) -> list[str]:
        """Returns those of the files' own headers, which the joined recording does not have."""
        headers = (each.header for each in self._series.get(known.path, ()))
        return [f"{each.path.name}: {warning}" for each in headers for warning in each.warnings]

    def take_apart(self, known: Known) -> list[Known]:
        """Returns its files, each of which is from now on read by itself."""
        files = self.files_of(known)
        del self._series[known.path]
        return files

    def _known(self, series: Series) -> Known:
        files = [(x.offset_s - series[0].offset_s, self._files[x.header.path]) for x in series]
        seizures, background, unreviewed = (
            merge_spans(
                Span(round(start_s + offset_s, 6), round(stop_s + offset_s, 6))
                for offset_s, known in files
                for start_s, stop_s in getattr(known, kind)
            )
            for kind in ("seizures", "background", "unreviewed")
        )
        return files[0][1]._replace(
            seizures=seizures,
            background=without(background, seizures),
            unreviewed=without(unreviewed, seizures + background),
        )
