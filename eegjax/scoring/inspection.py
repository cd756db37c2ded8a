"""`eegjax inspect`: what would be read of each file, from its header and a few excerpts."""

import collections
import dataclasses
import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from eegjax import console
from eegjax.errors import InputError
from eegjax.preprocessing.channel_account import ChannelAccount
from eegjax.preprocessing.derivation import choose_montage, group_by_rate
from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.survey import Surveyor
from eegjax.recordings.bids import output_stem
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.channels.montage import Montage, a_few
from eegjax.recordings.folders.claims import Claims
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.folders.table_matching import SIDE_ENDINGS, match_tables
from eegjax.recordings.labels.reader import read_recording_labels
from eegjax.recordings.recording import Recording, Span
from eegjax.scoring.archive.inputs import Input, list_inputs
from eegjax.scoring.archive.places import find_patients, find_places
from eegjax.scoring.limits import Limits

OWN_CHANNELS = Preprocessing(rate_hz=0)  # as the built-in detector takes them
SAMPLED_S = 10  # from the middle, to check the amplitude


def inspect_paths(
    paths: Sequence[Path],
    unit: str | None,
    choice: ChannelChoice,
    patient_pattern: str | None = None,
) -> bool:
    """Prints as it goes. False if any file cannot be read."""
    inputs = list_inputs(paths)
    readable = [each.path for each in inputs.recordings if not each.refusal]
    claims = _table_claims(paths, readable, patient_pattern)
    patients, _ = find_patients(paths, inputs.recordings, patient_pattern)
    places = find_places(inputs.recordings, patients, unit, choice)
    sizes = collections.Counter(place.stay for place in places.values())
    failed, with_problems, total_s = 0, 0, 0.0
    for source in inputs.recordings:
        try:
            recording = source.open(unit, choice)
            facts = _describe(source, recording, claims.get(source.path))
            place = places[source.path]
            joined = f"{_elapsed(place.offset_s)} into the stay that begins with {place.stay}"
            facts[2:2] = [("patient", place.patient), ("stay", joined * (sizes[place.stay] > 1))]
            facts += [("problem", place.warning)] * bool(place.warning)
            total_s += recording.duration_s
            with_problems += any(heading == "problem" for heading, _ in facts)
        except Exception as error:  # whatever is wrong with one recording, the others go on
            facts = [("failed", source.reason(error))]
            failed += 1
        lines = (f"  {heading:<9} {text}" for heading, text in facts if text)
        console.say("\n".join([source.name, *lines, ""]))
    count = len(inputs.recordings)
    console.say(
        f"{count - failed} of {count} recordings can be read, {_elapsed(total_s)} in all; "
        f"{with_problems} with problems, {failed} failed"
    )
    if inputs.passed_over:
        console.say(inputs.passed_over)
    return not failed


def _describe(source: Input, recording: Recording, claims: Claims | None) -> list[tuple[str, str]]:
    montage = choose_montage(recording, OWN_CHANNELS)
    account = ChannelAccount.of(recording, montage)
    rates = sorted({recording.channels[index].rate_hz for index in montage.sources})
    gaps = [
        f"{after.start_s - before.stop_s:g} s at {before.stop_s:g} s"
        for before, after in itertools.pairwise(recording.segments)
        if after.start_s - before.stop_s > 1e-6
    ]
    problems = [*recording.warnings, *montage.warnings, *Limits().warnings(recording, montage)]
    problems += _sampled_faults(recording, montage)
    try:
        labels = _labels(recording, claims, problems.append)
    except InputError as error:
        labels = "cannot be read"
        problems.append(source.reason(error))
    began = f", from {recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else ""
    return [
        ("format", recording.format_name),
        ("length", f"{_elapsed(recording.duration_s)} ({recording.duration_s:.10g} s){began}"),
        ("gaps", a_few(gaps)),
        ("rate", ", ".join(f"{rate_hz:g} Hz" for rate_hz in rates)),
        (
            "used",
            f"{len(account.used)} of {sum(map(len, account))} channels: {account.used_text}",
        ),
        ("left out", account.left_out_text),
        ("labels", labels),
        *(("problem", problem) for problem in problems),
    ]


def _sampled_faults(recording: Recording, montage: Montage) -> list[str]:
    """Scoring's check for flat channels and wrong units, on a few seconds only."""
    index, (start_s, stop_s) = max(
        enumerate(recording.segments), key=lambda each: each[1].stop_s - each[1].start_s
    )
    skipped_s = int(max(stop_s - start_s - SAMPLED_S - 1, 0) / 2)

    def read(channels: Sequence[int], _: int, start: int, stop: int) -> Samples:
        first = int(skipped_s * recording.channels[channels[0]].rate_hz)
        return recording.read(channels, index, first + start, first + stop)

    span = Span(start_s, min(start_s + SAMPLED_S, stop_s))
    sample = dataclasses.replace(recording, segments=(span,), read=read)
    try:
        faults = Surveyor(sample, montage, group_by_rate(sample, montage)).survey().warnings
    except InputError as error:
        if "no usable channel" not in str(error) or span.stop_s == recording.duration_s:
            raise
        faults = ("every EEG channel is flat or not finite",)
    return [f"in a sample from {start_s + skipped_s:g} s on: {fault}" for fault in faults]


def _table_claims(
    paths: Sequence[Path], recordings: Sequence[Path], patient_pattern: str | None
) -> dict[Path, Claims]:
    """What the labels in the named folders say."""
    claims: dict[Path, Claims] = {}
    listing = Listing()
    for folder in (Path(os.path.normpath(path.absolute())) for path in paths if path.is_dir()):
        claims |= match_tables(
            folder,
            [path for path in recordings if folder in path.parents],
            listing,
            patient_pattern=patient_pattern,
        )
    faults = [f"{path.name}: {reason}" for path, reason in listing.dropped] + listing.warnings
    console.warn_of_some(faults, 5, "the folder's tables")
    return claims


def _labels(recording: Recording, claims: Claims | None, warn: Callable[[str], None]) -> str:
    path, stem = recording.path, output_stem(recording.path)
    if claims is None:  # a file that is named by itself has only the labels beside it
        names = (
            f"{stem}{ending}{suffix}" for ending in SIDE_ENDINGS for suffix in (".csv", ".tsv")
        )
        beside = list(filter(os.path.isfile, map(path.with_name, names)))
        claims = match_tables(path.parent, [path], Listing(), beside)[path]
    labels = read_recording_labels(recording, dataclasses.replace(claims, warn=warn))
    if labels is None:
        count = len(recording.annotations)
        return f"none among {count} annotations" if count else "none"
    if labels.is_implied:
        return f"no seizure, since {labels.origin} names only other recordings"
    rest = "; the rest is not all reviewed" if labels.unreviewed else ""
    if not (count := len(labels.seizures)):
        return f"no seizure, in {labels.origin}{rest}"
    spans = a_few(f"{start_s:g}-{stop_s:g} s" for start_s, stop_s in labels.seizures)
    return f"{count} seizure{'s' * (count > 1)} in {labels.origin}: {spans}{rest}"


def _elapsed(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
