"""What report.html holds. test_review_page.py tries it in a browser."""

import dataclasses
import types

import numpy as np
import pytest
from ml_collections import ConfigDict

from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.report import review_page
from eegjax.report.eeg_pages import RATE_HZ, excerpt
from eegjax.report.montages import MEAN, Montages
from eegjax.scoring.archive.overview import Finding, Overview
from eegjax.scoring.results import RecordingScores
from eegjax.scoring.trends import UNKNOWN
from tests.edf_files import noise, write_edf
from tests.scoring.archives import report_blocks, reported, run_score, write_bursts


def finding(onset_s, duration_s, *channels):
    return Finding(onset_s, duration_s, 1, 1, channels)


def unpacked(recording, finding):
    """The excerpt, and each part's first montage in microvolts, (time, row)."""
    blocks, parts = [], []
    eeg = excerpt(Montages.of(recording), finding, lambda b: blocks.append(b) or len(blocks) - 1)
    rows = next(iter(eeg["montages"].values()))["rows"]
    for part in eeg["parts"]:
        low, high = np.frombuffer(blocks[part["block"]], np.uint8).reshape(2, -1).astype(int)
        whole = np.cumsum(low + 256 * high - 128).astype(np.int16).reshape(-1, part["length"])
        channels = np.where(whole == -32768, np.nan, whole * eeg["step"])
        parts.append(np.array([sum(w * channels[i] for i, w in row["terms"]) for row in rows]).T)
    return eeg, parts


def test_recordings_are_ranked_by_their_strongest_event(control, archive, out, monkeypatch):
    monkeypatch.setattr(review_page, "EVENTS_WITH_EEG", 2)
    (archive / "a_bad.edf").touch()
    write_bursts(archive / "b_calm.edf", 10)
    write_bursts(archive / "c_near.edf", 10, (0, 10, 100))
    write_bursts(archive / "d_weak.edf", 10, (0, 10, 400))
    write_bursts(archive / "e_strong.edf", 40, (0, 10, 300), (25, 40, 600))
    run_score(control, out, archive)
    recordings = reported(out)
    assert [name[0] for name in recordings] == list("edcba")
    events = [event for each in recordings.values() for event in each["events"]]
    assert ["eeg" in event for event in events] == [False, True, True]


def test_it_holds_no_patient_name_and_no_absolute_path(control, archive, out, tmp_path):
    write_bursts(archive / "x.edf", 10, (0, 10, 400))
    (archive / "bad.edf").touch()
    run_score(control, out, archive)
    texts = [*report_blocks(out), *(path.read_bytes() for path in out.rglob("*") if path.is_file())]
    for secret in ("Haagse", tmp_path.name, control.name):
        assert not any(secret.encode() in text for text in texts)


def test_a_thousand_days_stay_within_the_budget_and_keep_their_briefest_peak():
    channel_score = np.random.default_rng(0).random((86_400, 18), np.float32) / 2
    channel_score[43_217, 5], channel_score[:9600] = 1, np.nan
    scores = {"score": channel_score[:, 5], "channel_score": channel_score}
    rule = ConfigDict({"merge_s": 5, "min_duration_s": 5})
    overview = Overview.of(RecordingScores(scores, ("x",) * 18, 0.8, rule, 86_400, None))
    packed = []
    blocks = types.SimpleNamespace(add=packed.append)
    timeline = review_page._timeline(overview, 0.8, review_page.HEAT_CELLS // 1000, blocks)
    assert len(packed[0]) <= 7000
    score, heat = np.split(np.frombuffer(packed[0], np.uint8), [timeline["bins"]])
    assert np.flatnonzero(score == UNKNOWN - 1) == 43_217 // timeline["binSeconds"]
    assert np.flatnonzero(score == UNKNOWN).tolist() == list(range(100))
    peaks = np.argwhere(heat.reshape(18, -1) == UNKNOWN - 1).tolist()
    assert peaks == [[5, 43_217 // timeline["heatBinSeconds"]]]


def test_a_long_event_has_both_ends_in_microvolts_and_nothing_else_is_read(tmp_path):
    signals = {name: x / 30 + 2000 for name, x in noise(ELECTRODES_10_20, 300).items()}
    signals["F7"] += 80 * np.sin(2 * np.pi * 3.1 * np.arange(300 * 256) / 256)
    recording, reads = open_recording(write_edf(tmp_path / "x.edf", signals)), []
    spied = dataclasses.replace(
        recording, read=lambda *a: reads.append(a[3] - a[2]) or recording.read(*a)
    )
    eeg, parts = unpacked(spied, finding(100, 150, "F7-Avg"))
    rows = eeg["montages"]["banana"]["rows"]
    assert [row["name"] for row in rows[:5]] == ["Fp1-F7", "F7-T3", "T3-T5", "T5-O1", "Fp2-F8"]
    assert [row["name"] for row in rows if row["isLeading"]] == ["Fp1-F7", "F7-T3"]
    assert [part["start"] for part in eeg["parts"]] == [85, 235]
    for (start_s, stop_s), part in zip(((85, 120), (235, 260)), parts, strict=True):
        time_s = np.arange(start_s * RATE_HZ, stop_s * RATE_HZ) / RATE_HZ
        expected = np.outer(80 * np.sin(2 * np.pi * 3.1 * time_s), [-1, 1])
        np.testing.assert_allclose((part - part.mean(axis=0))[:, :2], expected, atol=7)
    assert sum(reads) / 256 < 62


def test_a_gap_is_blank_and_later_times_are_true(tmp_path):
    starts_s = [*range(10), *range(14, 24)]
    path = write_edf(tmp_path / "x.edf", noise(["C3-P3"], 20), record_starts_s=starts_s)
    eeg, (part,) = unpacked(open_recording(path), finding(16, 8))
    blank = np.flatnonzero(np.isnan(part[:, 0])) / RATE_HZ + eeg["parts"][0]["start"]
    assert (blank[0], blank[-1], len(part)) == (10, pytest.approx(14 - 1 / RATE_HZ), 23 * RATE_HZ)


def test_of_an_implant_the_leading_contacts_and_their_neighbours_are_shown(tmp_path):
    signals = noise([f"G{number}" for number in range(1, 65)], rate_hz=RATE_HZ)
    recording = open_recording(write_edf(tmp_path / "x.edf", signals, RATE_HZ))
    montages = unpacked(recording, finding(0, 4, "G60", "G10"))[0]["montages"]
    assert list(montages) == ["recorded", "average"]
    rows, left_out = montages["recorded"]["rows"], montages["recorded"]["leftOut"]
    assert (len(rows), left_out) == (24, 40)
    assert {"G9", "G10", "G11", "G59", "G60", "G61"} < {row["name"] for row in rows}
    mean = Montages.of(recording).read([MEAN], RATE_HZ, 0, 4 * RATE_HZ)[:, 0]
    np.testing.assert_allclose(mean, np.mean(list(signals.values()), axis=0), atol=1e-3)


def test_candidates_are_the_highest_peaks_apart_from_events_and_bounded(
    control, archive, out, monkeypatch
):
    monkeypatch.setattr(review_page, "MOST_CANDIDATES", 2)
    write_bursts(
        archive / "x.edf", 120, (10, 20, 900), (22, 30, 150), (60, 68, 100), (100, 106, 140)
    )
    write_bursts(archive / "y.edf", 30, (10, 20, 70))
    run_score(control, out, archive)
    candidates = {name: each["candidates"] for name, each in reported(out).items()}
    assert [(each["onset"], each["duration"]) for each in candidates["x.edf"]] == [
        (100, 6),
        (60, 8),
    ]
    assert all("eeg" in each for each in candidates["x.edf"]) and not candidates["y.edf"]
