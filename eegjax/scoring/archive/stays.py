"""Scoring the files of an archive that are joined, with no work done twice."""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.fingerprints import digest, signal_fingerprint
from eegjax.recordings.recording import Recording
from eegjax.recordings.stays.grouping import Series
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import SummaryRow
from eegjax.scoring.archive.places import Place
from eegjax.scoring.archive.records import series_name
from eegjax.scoring.detector import Detector
from eegjax.scoring.series import SeriesTask, can_resume, score_series
from eegjax.scoring.series_scores import SeriesScores

SAVE_EVERY_S = 12 * 3600  # of EEG; a run that is stopped loses no more of a stay's
MOST_AT_ONCE = 8  # series, each of which holds all its scores


class Scored(NamedTuple):
    """A series that is done."""

    task: SeriesTask
    scores: SeriesScores


class Failed(NamedTuple):
    path: Path
    error: Exception


class ArchiveStays:
    def __init__(
        self,
        inputs: Sequence[Input],
        places: Mapping[Path, Place],
        out: Path,
        unit: str | None,
        choice: ChannelChoice,
        key_of: Callable[[Input], str],
    ) -> None:
        """`key_of` digests a recording and the settings."""
        self.inputs, self.places = {each.path: each for each in inputs}, places
        self._out, self._unit, self._choice, self._key_of = out, unit, choice, key_of
        self._series_keys = {
            path: digest(*self._task(place.series, None).keys)
            for path, place in places.items()
            if place.series and place.series[0].header.path == path
        }

    def key(self, source: Input) -> str:
        """Digests all that a recording's scores depend on."""
        if series := self.places[source.path].series:
            return digest(source.name, self._series_keys[series[0].header.path])
        return self._key_of(source)

    def placed(self, source: Input, row: SummaryRow) -> SummaryRow:
        patient, stay, offset_s, *_ = self.places[source.path]
        return dataclasses.replace(row, patient=patient, stay=stay, stay_offset_s=offset_s)

    def groups(self, sources: Iterable[Input]) -> list[list[Input]]:
        """Returns each of these with all the recordings that are scored as one with it."""
        groups: dict[Path, list[Input]] = {}
        for source in sources:
            series = self.places[source.path].series
            if (first := series[0].header.path if series else source.path) not in groups:
                groups[first] = [self.inputs[each.header.path] for each in series] or [source]
        return list(groups.values())

    def settled(self, group: Sequence[Input]) -> list[Input]:
        """Returns those of a group that are scored already, as is the file after each."""
        if series := self.places[group[0].path].series:
            task = self._task(series, SeriesScores.load(self._file(series), with_scores=False))
            return list(group[: max(task.shared - 1, 0)])
        return []

    def score(
        self, groups: Sequence[Sequence[Input]], detector_of: Callable[[], Detector]
    ) -> Iterator[Scored | Failed | list[Input]]:
        """Yields each series as it is done, and each file that fails and is then left out.

        A list is of the files that have been scored on the way, whose outputs are yet to come.
        """
        planned = (self.places[group[0].path].series for group in groups)
        waiting = collections.deque((self._file(series), series) for series in planned)
        while waiting:
            started: list[tuple[Path, Series, SeriesTask]] = []
            while waiting and len(started) < MOST_AT_ONCE:
                file, series = waiting.popleft()
                task = self._task(series, SeriesScores.load(file))
                if task.earlier and task.is_scored:
                    yield Scored(task, task.earlier)
                else:
                    started.append((file, series, self._next_part(task, detector_of())))
            tasks = [task for *_, task in started]
            results = score_series(detector_of(), tasks) if tasks else ()
            for (file, series, task), result in zip(started, results, strict=True):
                task.joined.close()
                if isinstance(result, Exception):
                    failures = task.joined.failures or self._each_failure(task, result)
                    yield from (Failed(*each) for each in failures.items())
                    series = [each for each in series if each.header.path not in failures]
                else:
                    result.save(file)
                    if len(task.series) == len(series):
                        yield Scored(task, result)
                        continue
                    yield [self.inputs[each.header.path] for each in task.series]
                if series:
                    waiting.appendleft((file, series))

    def _task(self, series: Series, earlier: SeriesScores | None) -> SeriesTask:
        keys = [self._key_of(self.inputs[each.header.path]) for each in series]
        fingerprint_of = functools.partial(signal_fingerprint, unit=self._unit)
        return SeriesTask(series, self._open, keys, earlier, fingerprint_of, with_trends=True)

    def _next_part(self, task: SeriesTask, detector: Detector) -> SeriesTask:
        """The first files, as far as they are scored before the next saving."""
        series = task.series
        if not can_resume(detector) or task.shared == len(series):
            return task
        until_s = series[task.shared].offset_s + SAVE_EVERY_S
        part = itertools.takewhile(lambda each: each.offset_s < until_s, series)
        return self._task(list(part), task.earlier)

    def _each_failure(self, task: SeriesTask, error: Exception) -> dict[Path, Exception]:
        """The fault lies in what they share, such as their channels. It names the first."""
        prefix = f"{task.series[0].header.path}: "
        if isinstance(error, InputError):
            error = InputError(str(error).removeprefix(prefix))
        return {each.header.path: error for each in task.series}

    def _file(self, series: Series) -> Path:
        return self._out / series_name(self.inputs[series[0].header.path].stem)

    def _open(self, path: Path) -> Recording:
        return self.inputs[path].open(self._unit, self._choice)
