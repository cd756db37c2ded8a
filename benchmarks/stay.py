"""A stay, from its files to its tables: `python -m benchmarks.stay DATA OUT [HOURS]`.

The stay is made of hourly files of one CHB-MIT patient in DATA/chbmit: pieces of background in a
random order, with the patient's seizures among them. The pieces recur, so it shows what a stay
costs and that its tables add up, and not how well seizures are found. OUT must be new, and needs
43 MB for each hour. The exit status is 1 if a table contradicts the truth.
"""

import csv
import datetime
import itertools
import json
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from benchmarks.commands import run_python

PATIENT = "chb01"
START = datetime.datetime(2000, 1, 1, 21)
RATE_HZ = 256
HOUR_S = 3600
PAUSE_BEFORE_FILE, PAUSE_S = 3, 1200
RANGE_UV = (-3276.8, 3276.7)


class Span(NamedTuple):
    """Seconds from the stay's first sample."""

    start_s: float
    stop_s: float

    def overlap_s(self, other: "Span") -> float:
        return max(0, min(self.stop_s, other.stop_s) - max(self.start_s, other.start_s))


class Stay:
    """Holds the pieces of real EEG, each (channel, time), and where the seizures are put."""

    def __init__(self, folder: Path, hours: int) -> None:
        self.background: list[np.ndarray] = []
        seizures = []
        for entry in (folder / f"{PATIENT}-summary.txt").read_text().split("File Name:")[1:]:
            edf = edfio.read_edf(folder / entry.split()[0])
            self.labels = edf.labels
            signal = np.stack([channel.data for channel in edf.signals])
            times = [int(s) * RATE_HZ for s in re.findall(r"Time: +(\d+) seconds", entry)]
            parts = np.split(signal, times, axis=1)
            self.background += [part for part in parts[::2] if part.size]
            seizures += parts[1::2]

        # Of three hours, one has a seizure within it and the next has one across its end. The file
        # that is added later has one too.
        onsets_s = [file_start_s(hour) + 1200 for hour in [*range(0, hours, 3), hours]]
        onsets_s += [file_start_s(hour) - 15 for hour in range(2, hours, 3)]
        self.seizures = {
            Span(onset_s, onset_s + signal.shape[1] // RATE_HZ): signal
            for onset_s, signal in zip(sorted(onsets_s), itertools.cycle(seizures))
        }

    def write_file(self, ward: Path, hour: int) -> None:
        # Each hour has its own order, since copies of a file would share their decisions.
        random, length = np.random.default_rng(hour), HOUR_S * RATE_HZ
        pieces: list[np.ndarray] = []
        while sum(piece.shape[1] for piece in pieces) < length:
            pieces.append(self.background[random.integers(len(self.background))])
        signal = np.concatenate(pieces, axis=1)[:, :length]
        for span, seizure in self.seizures.items():
            at = np.arange(seizure.shape[1]) + round(span.start_s - file_start_s(hour)) * RATE_HZ
            inside = (at >= 0) & (at < length)
            signal[:, at[inside]] = seizure[:, inside]
        signals = [
            edfio.EdfSignal(
                row.clip(*RANGE_UV),
                RATE_HZ,
                label=label,
                physical_dimension="uV",
                physical_range=RANGE_UV,
            )
            for label, row in zip(self.labels, signal, strict=True)
        ]
        start = clock(file_start_s(hour))
        recording = edfio.Recording(startdate=start.date())
        path = ward / file_name(hour)
        path.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, recording=recording, starttime=start.time()).write(path)


def file_name(hour: int) -> str:
    return f"{PATIENT}/hour{hour:03}.edf"


def file_start_s(hour: int) -> int:
    return hour * HOUR_S + PAUSE_S * (hour >= PAUSE_BEFORE_FILE)


def clock(second: float) -> datetime.datetime:
    return START + datetime.timedelta(seconds=second)


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_detections(out: Path) -> list[Span]:
    rows = read_table(out / "detections.csv")
    starts = [datetime.datetime.fromisoformat(row["clock_start"]) - START for row in rows]
    return [
        Span(start.total_seconds(), start.total_seconds() + float(row["duration"]))
        for start, row in zip(starts, rows, strict=True)
    ]


def write_diary(path: Path, seizures: list[Span]) -> None:
    rows = [f"{PATIENT},{clock(a):%Y-%m-%d,%H:%M:%S},{b - a}\n" for a, b in seizures]
    path.write_text("".join(["patient,date,time,duration (s)\n", *rows]))


def decide(seizures: list[Span], detections: list[Span]) -> tuple[list[Span], list[Span]]:
    """Accepts each true seizure, widened to hold its detections, and rejects the other events."""
    accepted = []
    for seizure in seizures:
        starts, stops = zip(seizure, *filter(seizure.overlap_s, detections), strict=True)
        accepted.append(Span(min(starts), max(stops)))
    return accepted, [event for event in detections if not any(map(event.overlap_s, seizures))]


def write_labels(out: Path, hours: int, accepted: list[Span], rejected: list[Span]) -> None:
    fingerprints = {row["recording"]: row["fingerprint"] for row in read_table(out / "summary.csv")}
    rows: list[tuple[object, ...]] = [
        ("file", "onset", "duration", "eventType", "eegjaxReview", "fingerprint")
    ]
    for kind, spans in (("sz", accepted), ("bckg", rejected)):
        for start_s, stop_s in spans:
            hour = max(hour for hour in range(hours) if file_start_s(hour) <= start_s)
            name, onset_s = file_name(hour), start_s - file_start_s(hour)
            rows.append((name, onset_s, stop_s - start_s, kind, 3, fingerprints[name]))
    (out / "labels.tsv").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))


def total_s(spans: list[Span]) -> float:
    return sum(stop_s - start_s for start_s, stop_s in spans)


def beside_patients(
    out: Path, hours: int, accepted: list[Span], rejected: int, undecided: int
) -> dict[str, tuple[float, float]]:
    """Gives each figure of patients.csv, and what it should be."""
    (row,) = read_table(out / "patients.csv")
    hours_from_onsets = [Span(start_s, start_s + HOUR_S) for start_s, _ in accepted]
    truth = {
        "recordings": hours,
        "hours_scored": hours,
        "hours_not_scored": file_start_s(hours - 1) / HOUR_S - (hours - 1),
        "accepted": len(accepted),
        "rejected": rejected,
        "undecided": undecided,
        "seizures_per_day": len(accepted) * 24 / hours,
        "total_duration_s": total_s(accepted),
        "longest_duration_s": max((b - a for a, b in accepted), default=0),
        "highest_hourly_burden_s": max(
            (sum(map(hour.overlap_s, accepted)) for hour in hours_from_onsets), default=0
        ),
    }
    return {name: (float(row[name]), value) for name, value in truth.items()}


def beside_evaluation(
    out: Path, seizures: list[Span], detections: list[Span]
) -> dict[str, tuple[float, float]]:
    """Gives each figure of the stay in evaluation.json, and what it should be."""
    pooled = json.loads((out / "evaluation.json").read_text())["stays"]["pooled"]
    events, seconds = pooled["event_results"], pooled["sample_results"]
    found_s = sum(sum(map(seizure.overlap_s, detections)) for seizure in seizures)
    # SzCORE joins events under 90 s apart, and allows 30 s before a seizure and 60 s after.
    joined: list[Span] = []
    for event in sorted(detections):
        near = joined and event.start_s - joined[-1].stop_s < 90
        joined.append(Span(joined.pop().start_s, event.stop_s) if near else event)
    allowed = [Span(start_s - 30, stop_s + 60) for start_s, stop_s in seizures]
    return {
        "seizures": (events["reference"], len(seizures)),
        "found": (events["true_positives"], sum(any(map(s.overlap_s, joined)) for s in allowed)),
        "seizure_s": (seconds["reference"], total_s(seizures)),
        "found_s": (seconds["true_positives"], found_s),
        "false_s": (seconds["false_positives"], total_s(detections) - found_s),
    }


def main(data: Path, folder: Path, hours: int = 72) -> int:
    if hours < 2 or folder.exists():
        sys.exit("Give a folder that does not exist yet, and 2 hours or more")
    ward, out, diary = folder / "ward", folder / "out", folder / "diary.csv"
    stay = Stay(data / "chbmit" / PATIENT, hours)
    for hour in range(hours):
        stay.write_file(ward, hour)
    seizures = list(stay.seizures)[:-1]
    write_diary(diary, seizures)
    wrong = []

    def run(stage: str, *arguments: Any) -> None:
        cost = run_python("-m", "eegjax", *arguments, cache=folder / "cache")
        print(f"{stage}:", ", ".join(f"{name} {value:.2f}" for name, value in cost.items()))

    def check(figures: dict[str, tuple[float, float]]) -> None:
        for name, (given, true) in figures.items():
            agrees = abs(given - true) <= 0.01  # the tables round their figures
            print(f"  {name:<24}{given:>10.2f}   truth {true:>10.2f}{'' if agrees else '  WRONG'}")
            if not agrees:
                wrong.append(name)

    run("score", "score", ward, f"--out={out}")
    detections = read_detections(out)
    check(beside_patients(out, hours, [], rejected=0, undecided=len(detections)))

    accepted, rejected = decide(seizures, detections)
    write_labels(out, hours, accepted, rejected)
    run("review", "review", out, "--pages")
    check(beside_patients(out, hours, accepted, len(rejected), undecided=0))

    run("evaluate", "evaluate", f"--reference={diary}", f"--hypothesis={out}")
    check(beside_evaluation(out, seizures, detections))

    stay.write_file(ward, hours)
    run("one more file", "score", ward, f"--out={out}")
    new = [e for e in read_detections(out) if not any(map(e.overlap_s, accepted + rejected))]
    check(beside_patients(out, hours + 1, accepted, len(rejected), undecided=len(new)))
    return 1 if wrong else 0


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]).absolute(), *map(int, sys.argv[3:])))
