"""Finding the stays among files on disk, with no file opened twice for it from run to run."""

import collections
import contextlib
import dataclasses
import datetime
import functools
import json
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from eegjax import cache, console
from eegjax.recordings.people import Person
from eegjax.recordings.recording import Channel, Declared, Recording, Span
from eegjax.recordings.stays.grouping import Stays, find_stays
from eegjax.recordings.stays.overlaps import repeated_from_s

WITHOUT_CLOCK = (".mat", ".txt")  # clips, of which a corpus has tens of thousands


def stays_of_files(
    patients: Mapping[Path, str],
    opener: Callable[[Path], Recording],
    keys: Mapping[Path, str] | None = None,
    cache_key: str = "",
) -> Stays:
    """Opens the files that might be joined. One that cannot be opened is in no stay.

    Args:
        patients: By file; empty where nothing says.
        keys: By file, a digest that changes with it. With these, what was read is kept in the
            user's cache under `cache_key`. Outputs must not hold it, since it tells of people.
    """
    paths = [path for path in patients if path.suffix.lower() not in WITHOUT_CLOCK]
    counts = collections.Counter(patients[path] for path in paths)
    paths = [path for path in paths if counts[patients[path]] > 1]
    stored = cache.fetch(cache_key) if keys and paths else None
    known: dict[str, Any] = json.loads(zlib.decompress(stored)) if stored else {}
    used: dict[str, Any] = {}
    opener = functools.lru_cache(2)(opener)

    def remembered(compute: Callable[[], Any], *files: Path) -> Any:
        key = " ".join(keys[path] if keys else str(path) for path in files)
        used[key] = known[key] if key in known else compute()
        return used[key]

    def compare(first: Recording, second: Recording, shift_s: float) -> float | None:
        with contextlib.suppress(Exception):  # it is reported when the file is read
            return remembered(
                lambda: repeated_from_s(opener(first.path), opener(second.path), shift_s),
                first.path,
                second.path,
            )
        return None

    headers = []
    with console.progress_bar("Reading headers", len(paths)) as advance:
        for path in paths:
            with contextlib.suppress(Exception):  # it is reported when the file is read
                facts = remembered(lambda: _facts_of(opener(path)), path)  # noqa: B023 - at once
                headers.append(_header(path, facts))
            advance(1)
    stays = find_stays(headers, patients, compare)
    if keys and used.keys() != known.keys():
        cache.keep(cache_key, zlib.compress(json.dumps(used).encode()))
    return stays


def header_of(recording: Recording) -> Recording:
    """Without its samples, for which a reader may hold memory or a scratch file."""
    return dataclasses.replace(recording, read=unread)


def _facts_of(recording: Recording) -> dict[str, Any]:
    names = {each.name for each in dataclasses.fields(Recording)} - {"path", "read", "annotations"}
    return {name: getattr(recording, name) for name in names} | {
        "channels": [
            (*each[:3], each.declared.name, each.objection) for each in recording.channels
        ],
        "start": recording.start and recording.start.isoformat(),
    }


def _header(path: Path, facts: dict[str, Any]) -> Recording:
    typed: dict[str, Any] = {
        "channels": _channels(tuple(map(tuple, facts["channels"]))),
        "segments": tuple(map(Span._make, facts["segments"])),
        "start": facts["start"] and datetime.datetime.fromisoformat(facts["start"]),
        "warnings": tuple(facts["warnings"]),
        "unreadable": tuple(map(tuple, facts["unreadable"])),
        "person": Person(*facts["person"]),
    }
    return Recording(path, read=unread, **facts | typed)


@functools.lru_cache(maxsize=16)  # an archive's files share a few
def _channels(fields: tuple[tuple[Any, ...], ...]) -> tuple[Channel, ...]:
    return tuple(
        Channel(label, rate_hz, unit, Declared[declared], objection)
        for label, rate_hz, unit, declared, objection in fields
    )


def unread(*_: object) -> NoReturn:
    """Stands for the `read` of a header."""
    raise TypeError("only the header was kept")
