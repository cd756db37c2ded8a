"""A patient's files give the scores and events of the same EEG in one file."""

import csv
import datetime
import itertools
import os
import shutil

import mne
import numpy as np
import pytest

import eegjax
from eegjax.recordings.labels.events_tsv import read_events
from eegjax.scoring import series
from tests.edf_files import START, write_edf
from tests.scoring.archives import bursts, contents, eeg, run_score, saved, summary

RATE_HZ = 256
EVENTS = ((10, 32, 400), (35, 41, 300), (70, 76, 500), (90, 118, 400))


def write_part(path, signals, start_s, stop_s, clock_s=None, person="X X X X", **options):
    """Its header has the start in whole seconds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    own = slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
    start = START + datetime.timedelta(seconds=int(start_s if clock_s is None else clock_s))
    options |= {"record_s": 0.25} if (stop_s - start_s) % 1 else {}
    write_edf(path, {name: x[own] for name, x in signals.items()}, start=start, **options)
    with path.open("r+b") as file:
        file.seek(8)
        file.write(person.encode().ljust(80))
    return path


def write_cut(folder, signals, *edges_s):
    spans = itertools.pairwise(edges_s)
    return [write_part(folder / f"{n}.edf", signals, *span) for n, span in enumerate(spans)]


def detections(out):
    """Each as its onset in the stay, and what else should not depend on the files."""
    rows = summary(out)
    with (out / "detections.csv").open(newline="") as file:
        return sorted(
            (
                float(each["onset"]) + float(rows[each["recording"]]["stay_offset_s"]),
                float(each["duration"]),
                each["peak"],
                each["channels"],
            )
            for each in csv.DictReader(file)
        )


def column(out, name):
    return [row[name] for row in summary(out).values()]


def in_one_file(control, tmp_path, signals, *flags, **options):
    write_edf(tmp_path / "one.edf", signals, **options)
    assert run_score(control, tmp_path / "one", tmp_path / "one.edf", *flags) == 0
    return tmp_path / "one"


@pytest.mark.parametrize("seed", range(8))
def test_any_cutting_under_any_names_gives_the_single_files_result(control, tmp_path, seed):
    rng, signals, out = np.random.default_rng(seed), bursts(120, *EVENTS), tmp_path / "out"
    step_s = 0.25 if seed % 2 else 1
    cuts_s = np.sort(rng.choice(np.arange(2, 119, 2), rng.integers(1, 9), replace=False))
    edges_s = [0, *(cuts_s + step_s * rng.integers(0, 1 / step_s, len(cuts_s))), 120]
    spans = {}
    for start_s, stop_s in itertools.pairwise(edges_s):
        if seed >= 4 and start_s > 4 and rng.random() < 0.6:
            start_s -= 1 + step_s * rng.integers(1, 1 + 2 / step_s)
        name = f"anna/{rng.integers(2)}/{rng.integers(10**6)}"
        order = dict(list(signals.items())[:: rng.choice([1, -1])])
        write_part(tmp_path / "in" / f"{name}.edf", order, start_s, stop_s)
        spans[name] = start_s, stop_s

    for flags in ([], ["--threshold=110"]):
        one = in_one_file(control, tmp_path, signals, *flags)
        assert run_score(control, out, tmp_path / "in", *flags) == 0
        assert detections(out) == detections(one) != []
        assert sum(map(int, column(out, "events"))) == len(detections(one))
        assert set(column(out, "patient")) == {"anna"}
        assert set(column(out, "warnings")) == {""}
        for name, (start_s, stop_s) in spans.items():
            assert float(summary(out)[f"{name}.edf"]["stay_offset_s"]) == start_s
            assert len(saved(out, name)) == np.ceil(stop_s - start_s)
            for key in ("score", "channel_score"):
                own, first = saved(out, name, key)[: int(stop_s - start_s)], round(start_s)
                np.testing.assert_allclose(own, saved(one, "one", key)[first:][: len(own)], 1e-5)
            events = np.array(read_events(one / "one_events.tsv").seizures)
            parts = [tuple(x) for x in events.clip(start_s, stop_s) - start_s if x[1] > x[0]]
            assert list(read_events(out / f"{name}_events.tsv").seizures) == parts


def test_a_pause_is_a_gap(control, tmp_path):
    signals, out = bursts(120, *EVENTS), tmp_path / "out"
    stamps_s = [*range(20), *range(520, 620)]
    one = in_one_file(control, tmp_path, signals, record_starts_s=stamps_s)
    write_part(tmp_path / "in/anna/a.edf", signals, 0, 20)
    write_part(tmp_path / "in/anna/b.edf", signals, 20, 120, clock_s=520)
    write_part(tmp_path / "in/anna/next_year.edf", bursts(9), 0, 9, clock_s=3e7)
    assert run_score(control, out, tmp_path / "in") == 0
    assert detections(out) == detections(one)
    assert column(out, "stay") == ["anna/a.edf", "anna/a.edf", "anna/next_year.edf"]
    np.testing.assert_allclose(saved(out, "anna/b"), saved(one, "one")[520:], 1e-5)


def test_a_clip_with_other_rounding_is_scored_once(control, tmp_path):
    signals, out = bursts(120, *EVENTS), tmp_path / "out"
    write_cut(tmp_path / "in/anna", signals, 0, 100, 120)
    write_part(tmp_path / "in/anna/clip.edf", signals, 60, 80, step_uv=0.7)
    assert run_score(control, out, tmp_path / "in") == 0
    assert detections(out) == detections(in_one_file(control, tmp_path, signals))
    assert read_events(out / "anna/clip_events.tsv").seizures == ((10, 16),)


@pytest.mark.parametrize(
    ("second", "flags", "said"),
    [
        ({"clock_s": 0}, [], "claim the same time"),
        ({"clock_s": 15}, [], "claim the same time"),
        ({"person": "X F X Jane_Roe"}, [], "different people"),
        ({"person": "7 X X X"}, [], "different people"),
        ({}, ["--no-join"], ""),
    ],
)
def test_files_that_are_not_joined_say_why_and_are_scored_alone(
    control, tmp_path, capsys, second, flags, said
):
    signals, out = bursts(40, (10, 32, 400)), tmp_path / "out"
    write_part(tmp_path / "in/bed/a.edf", signals, 0, 20, person="6 M X John_Doe")
    last = write_part(tmp_path / "in/bed/b.edf", signals, 20, 40, **second)
    assert run_score(control, out, tmp_path / "in", *flags) == 0
    assert column(out, "stay") == column(out, "recording")
    assert all(said in each and bool(each) == bool(said) for each in column(out, "warnings"))
    assert said in capsys.readouterr().err
    np.testing.assert_array_equal(saved(out, "bed/b"), eegjax.detect(last, control).scores)


def test_one_person_in_other_spellings_is_joined_and_never_named(control, tmp_path):
    signals, out = bursts(60, (10, 50, 400)), tmp_path / "out"
    for n, person in enumerate(["61 M X Zebedee_Doe", "X X X X", "X M 01-JAN-1970 DOE,zebedee"]):
        path = write_part(tmp_path / f"in/p/{n}.edf", signals, 20 * n, 20 * n + 20, person=person)
    assert run_score(control, out, tmp_path / "in") == 0
    assert [each[:2] for each in detections(out)] == [(10, 40)]
    stored = b"".join(each.read_bytes() for each in out.rglob("*") if each.is_file()).lower()
    assert b"zebedee" not in stored
    assert eegjax.recordings.formats.open_recording(path).person.name.encode() not in stored


def test_a_change_of_montage_starts_afresh_and_a_new_sensor_does_not(control, tmp_path):
    signals, out = bursts(60, (10, 50, 400), labels=("F7-T3", "F8-T4", "T3-T5")), tmp_path / "out"
    write_part(tmp_path / "in/p/a.edf", signals, 0, 20)
    write_part(tmp_path / "in/p/b.edf", {"ECG": signals["T3-T5"]} | signals, 20, 40)
    write_part(tmp_path / "in/p/c.edf", dict(list(signals.items())[:2]), 40, 60)
    assert run_score(control, out, tmp_path / "in") == 0
    assert [each[:2] for each in detections(out)] == [(10, 30), (40, 10)]
    assert ["afresh" in each for each in column(out, "warnings")] == [False, False, True]
    assert ["ECG" in each for each in column(out, "channels_left_out")] == [False, True, False]


def test_the_patient_of_a_flat_folder(control, tmp_path, capsys):
    signals, out, folder = bursts(40), tmp_path / "out", tmp_path / "in"
    for name, clock_s in {"anna_1": 0, "Anna_2": 100, "ben_1": 200, "odd": 220}.items():
        write_part(folder / f"{name}.edf", signals, 0, 20, clock_s)

    def found(*flags):
        assert run_score(control, out, folder, *flags) == 0
        return [(row["patient"].lower(), row["stay"]) for _, row in sorted(summary(out).items())]

    by_clock = [("anna_2", "Anna_2.edf"), ("anna_1", "anna_1.edf"), *[("ben_1", "ben_1.edf")] * 2]
    by_name = [*[("anna", "anna_1.edf")] * 2, ("ben", "ben_1.edf"), ("odd", "odd.edf")]
    assert found() == by_clock
    assert found("--patient-pattern=^(.+)_") == by_name
    assert "does not match: 1; for one, odd.edf" in capsys.readouterr().err
    (folder / "patient_pattern.txt").write_text("^(.+)_\r\n", encoding="utf-8-sig")
    assert found() == by_name
    (folder / "seizures.csv").write_text("file,patient,start,end\nanna_1.edf,p7,2,15\n")
    assert found()[:2] == [("p7", "anna_1.edf")] * 2
    assert run_score(control, out, folder, "--patient-pattern=(") == 2
    assert "no regular expression" in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["flat", "unreadable"])
def test_one_bad_file_costs_the_stay_nothing_else(control, tmp_path, monkeypatch, fault):
    signals, out = bursts(120, *EVENTS), tmp_path / "out"
    bad = write_cut(tmp_path / "in/p", signals, 0, 20, 45, 65, 120)[2]
    if fault == "flat":
        write_part(bad, {name: 0 * x for name, x in signals.items()}, 45, 65)
    else:
        score_series = series.score_series

        def cut_short(detector, tasks):
            os.truncate(bad, 2000)
            return score_series(detector, tasks)

        monkeypatch.setattr("eegjax.scoring.archive.stays.score_series", cut_short)
    assert run_score(control, out, tmp_path / "in") == 1
    assert column(out, "status") == ["ok", "ok", "failed", "ok"]
    assert [x[:2] for x in detections(out)] == [(10, 31), (70, 6), (90, 28)]


def test_shards_and_later_files_give_the_same_outputs(control, tmp_path):
    signals, folder = bursts(120, *EVENTS), tmp_path / "in"
    paths = write_cut(folder / "anna", signals, 0, 20, 60, 100, 120)
    write_cut(folder / "ben", signals, 0, 30, 60)
    assert run_score(control, tmp_path / "whole", folder) == 0
    for number in range(3):
        assert run_score(control, tmp_path / "shards", folder, f"--shard={number}/3") == 0
    for path in paths[::3]:
        shutil.move(path, tmp_path)
    for path in paths[::3]:
        assert run_score(control, tmp_path / "grown", folder) == 0
        shutil.move(tmp_path / path.name, path)
    edited = tmp_path / "grown/anna/0_events.tsv"
    original = edited.read_text()
    edited.write_text(original + "\n")
    assert run_score(control, tmp_path / "grown", folder) == 0
    assert edited.read_text() == original + "\n"
    edited.write_text(original)

    def tables(name):
        return {k: x for k, x in contents(tmp_path / name).items() if k.endswith((".csv", ".tsv"))}

    assert tables("shards") == tables("whole") == tables("grown")
    assert len(list((tmp_path / "grown/.eegjax/stays").iterdir())) == 2


def test_a_channel_wise_detector_resumes_near_the_end_of_what_it_scored(tmp_path, monkeypatch):
    detector, out, folder = "builtin:dual_view", tmp_path / "out", tmp_path / "in/p"
    signals = bursts(3300, (1480, 1530, 300), (2390, 2430, 300), labels=("C3-P3", "F8-T4", "Cz-Pz"))
    for values in signals.values():  # so that the baseline's history matters
        values *= np.linspace(0.5, 2, len(values))
    stamps_s = [*range(300), *range(400, 3400)]
    one = in_one_file(detector, tmp_path, signals, record_starts_s=stamps_s)
    resumed, job = [], series.SeriesTask.job

    def spy(task, detector):
        made = job(task, detector)
        resumed.append(made.resume.settled_s if made.resume else 0)
        return made

    def score(*flags):
        assert run_score(detector, out, folder.parent, *flags) == 0

    monkeypatch.setattr(series.SeriesTask, "job", spy)
    monkeypatch.setattr("eegjax.scoring.archive.stays.SAVE_EVERY_S", 1000)
    write_part(folder / "a.edf", signals, 0, 300)
    for name, start_s, stop_s in (("b", 300, 1501), ("c", 1501, 2401), ("d", 2401, 2700)):
        write_part(folder / f"{name}.edf", signals, start_s, stop_s, start_s + 100)
    score()
    write_part(folder / "d.edf", signals, 2401, 3300, 2501)  # it was still being recorded
    untouched = (out / "p/a_scores.npz").stat().st_mtime_ns
    score()
    assert (out / "p/a_scores.npz").stat().st_mtime_ns == untouched
    assert resumed[0] == 0 and resumed[1] > 1501 - 1000 and resumed[2] > 2401 - 1000
    for key in ("score", "channel_score"):
        joined = np.concatenate([saved(out, f"p/{name}", key) for name in "abcd"])
        np.testing.assert_allclose(joined, saved(one, "one", key)[stamps_s], atol=1e-5)
    flag = f"--threshold={np.nanmean(saved(one, 'one'))}"
    score(flag)
    assert len(resumed) == 3
    assert run_score(detector, one, tmp_path / "one.edf", flag) == 0
    assert [x[:2] for x in detections(out)] == [x[:2] for x in detections(one)] != []


def test_detect_joins_a_list(control, tmp_path):
    signals = bursts(120, *EVENTS)
    one = eegjax.detect(write_edf(tmp_path / "one.edf", signals), control)
    paths = write_cut(tmp_path, signals, 0, 20.5, 72, 120)[::-1]
    found = eegjax.detect(paths, control)
    assert found.offsets_s == (72, 20.5, 0)
    assert found.events == one.events
    assert found.to_table()["clock_end"] == one.to_table()["clock_end"]
    np.testing.assert_allclose(found.channel_scores, one.channel_scores, 1e-5)

    raws = [mne.io.read_raw_edf(path, verbose="error") for path in paths[:1]]
    raws.append(mne.io.read_raw_edf(tmp_path / "one.edf", verbose="error").crop(0, 72, False))
    assert [x[:2] for x in eegjax.detect(raws, control).events] == [x[:2] for x in one.events]

    more = write_part(tmp_path / "more.edf", signals | {"Cz-Pz": signals["F8-T4"]}, 72, 120)
    events = eegjax.detect([more, *paths[1:]], control).events
    assert [x[:2] for x in events][-1] == (90, 28)
    for clock_s, cause in ((0, "claim the same time"), (1e6, "over a day after")):
        other = write_part(tmp_path / "other.edf", signals, 50, 90, clock_s)
        with pytest.raises(eegjax.InputError, match=cause):
            eegjax.detect([paths[-1], other], control)


@pytest.mark.parametrize("name", ["builtin:adaptive", "trained"])
def test_other_detectors_score_across_the_seams(request, tmp_path, name):
    checkpoint, signals = request.getfixturevalue(name) if name == "trained" else name, eeg()
    one = eegjax.detect(write_edf(tmp_path / "one.edf", signals), checkpoint)
    found = eegjax.detect(write_cut(tmp_path, signals, 0, 1.25, 47, 48, 120), checkpoint)
    np.testing.assert_allclose(found.scores, one.scores, rtol=1e-4, atol=1e-6)
    assert [each[:2] for each in found.events] == [each[:2] for each in one.events]
