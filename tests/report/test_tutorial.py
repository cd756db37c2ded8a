"""docs/start/first_seizures.md, followed to the letter. Only MNE's window is stood in for."""

import csv
import re
from pathlib import Path

import pytest

from eegjax.recordings.recording import Annotation
from tests.docs.reader import Reader

pytestmark = pytest.mark.xdist_group("browser")

# Where the simulator puts them, in seconds from the start of the patient's first file.
NEXT_SEIZURES = [("anna", 122, 163), ("ben", 25, 69), ("ben", 168, 218)]


def outcome(folder):
    with Path(folder, "detections.csv").open() as file:
        touches = [
            [
                row["recording"] == f"{patient}/night2_1.edf"
                and start_s - float(row["duration"]) < float(row["onset"]) < stop_s
                for patient, start_s, stop_s in NEXT_SEIZURES
            ]
            for row in csv.DictReader(file)
        ]
    found, false = sum(map(any, zip(*touches, strict=True))), sum(not any(t) for t in touches)
    return f"| `{folder}` | {found} of {len(NEXT_SEIZURES)} | {false} |"


def test_the_first_tutorial_ends_with_a_better_detector(
    tmp_path, monkeypatch, capfd, open_page, edit_in_window
):
    reader = Reader("start/first_seizures.md", tmp_path, monkeypatch, capfd)
    (missed,) = re.findall(r"ward/ben: seizures at (.*)", reader.follow(until="4."))

    page = open_page(Path("out").resolve())
    *decisions, export, confirm = re.findall(r"`([A-Z]\w*)`", reader.follow(until="5."))
    for key in decisions:
        page.press(key.lower())
    assert (export, confirm) == ("E", "Enter")  # as the next line presses them
    page.export(Path("out").resolve())

    spans = [map(int, span) for span in re.findall(r"(\d+)-(\d+)", missed)]
    drawn = [Annotation(start_s, stop_s - start_s, "Seizure") for start_s, stop_s in spans]
    edit_in_window(lambda shown: [*shown, *drawn])
    counted = reader.follow(until="7.")
    header, _, *rows = (line.strip("| ").split(" | ") for line in re.findall(r"\n(\|.*)", counted))
    with Path("out/patients.csv").open() as file:
        assert [[row[name] for name in header] for row in csv.DictReader(file)] == rows

    ending = reader.follow()
    assert outcome("before") in ending
    assert outcome("after") in ending
