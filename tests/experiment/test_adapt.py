"""`eegjax adapt` on one simulated patient, with a rhythm that the starting weights do not know."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from etils import epath
from scipy.optimize import minimize
from scipy.special import logit

from eegjax import adapt
from eegjax.checkpoints.store import checksum
from eegjax.experiment.adapt import excerpts, solver
from eegjax.experiment.adapt.examples import look_at, signal_job
from eegjax.experiment.adapt.learning import adaptable
from eegjax.methods.channelwise import memory
from eegjax.methods.channelwise.memory import memory_in
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Span
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings, with_baseline
from eegjax.simulator import simulate_recording
from tests.edf_files import noise, write_edf
from tests.scoring.archives import run_score, save_control, saved

BUILT_IN = "builtin:dual_view"
SECONDS = 160
EVENTS = (Span(30, 46), Span(80, 96), Span(130, 146))


@functools.cache
def simulated(run, seizures=0, patient=20):
    return simulate_recording(0, patient, run, SECONDS, seizures, artefact_rate=0)


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, dict(zip(ELECTRODES_10_20, samples.T.round(), strict=True)))


def with_rhythm(run, spans=EVENTS):
    """A steady left-sided rhythm, which the starting weights take for no seizure."""
    samples, time_s = simulated(run).signal.astype(float), np.arange(SECONDS * 256) / 256
    for start_s, stop_s in spans:
        wave = ((start_s <= time_s) & (time_s < stop_s)) * np.sin(2 * np.pi * 17 * time_s)
        for electrode, size_uv in (("F7", 40), ("T5", -30), ("C3", 35)):
            samples[:, ELECTRODES_10_20.index(electrode)] += size_uv * wave
    return samples


def label(folder, name, spans, kind="sz", review=False):
    header = "file\tonset\tduration\teventType" + "\teegjaxReview" * review
    rows = [f"{name}\t{a}\t{b - a}\t{kind}" + "\t2" * review for a, b in spans]
    (folder / "labels.tsv").write_text("\n".join([header, *rows]) + "\n")


def run_adapt(folder, workdir, checkpoint=BUILT_IN):
    return adapt.main([str(folder), f"--workdir={workdir}", f"--checkpoint={checkpoint}"])


def record_of(workdir):
    return json.loads((workdir / "adaptation.json").read_text())


def alarms(detector, path):
    (result,) = score_recordings(detector, [lambda: open_recording(path)])
    return result.spans_above(detector.threshold)


@pytest.fixture(scope="module")
def start():
    return adaptable(Detector.load(BUILT_IN))


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    root = tmp_path_factory.mktemp("adapt")
    write(root / "ward" / "Harriet" / "night.edf", with_rhythm(1))
    label(root / "ward", "Harriet/night.edf", EVENTS)
    assert run_adapt(root / "ward", root / "workdir") == 0
    return root


def test_it_finds_the_patients_later_seizures_wherever_they_lie(taught, start, tmp_path):
    spans = [Span(0, 16), Span(104, 120)]
    later = write(tmp_path / "later.edf", with_rhythm(2, spans))
    normal = write(tmp_path / "normal.edf", simulated(3).signal)
    other = write(tmp_path / "other.edf", simulated(4, seizures=1).signal)
    detector = Detector.load(taught / "workdir")
    assert alarms(start, later) == []
    for each in (detector, with_baseline(detector, [lambda: open_recording(normal)])):
        np.testing.assert_allclose(alarms(each, later), spans, atol=2)
        assert alarms(each, normal) == []
    assert len(alarms(start, other)) == 1
    np.testing.assert_allclose(alarms(detector, other), alarms(start, other), atol=4)
    assert run_score(taught / "workdir", tmp_path / "out", later) == 0
    assert saved(tmp_path / "out", "later")[108:116].min() > start.threshold


def test_its_record_is_of_left_out_events_and_its_checkpoint_names_nobody(taught):
    record = record_of(taught / "workdir")
    assert (record["format_version"], record["adapted"], record["not_left_out"]) == (1, True, [])
    assert [record[when]["seizures"]["alarms"] for when in ("before", "after")] == [0, 3]
    for path in (taught / "workdir" / "checkpoints").rglob("*"):
        content = path.read_bytes() if path.is_file() else b""
        assert not any(word in content for word in (b"Harriet", b"night.edf", bytes(taught)))


def test_what_is_checked_is_what_scoring_gives(taught, start):
    path, detector = taught / "ward" / "Harriet" / "night.edf", Detector.load(taught / "workdir")
    ((_, seen),) = look_at(start, [signal_job(Signal(open_recording(path), start.preprocessing))])
    (result,) = score_recordings(detector, [lambda: open_recording(path)])
    expected = seen.logits + memory_in(detector.variables).shift(seen.frames)
    np.testing.assert_allclose(logit(result.scores["score"][::2]), expected, atol=1e-2)


def test_rejected_alarms_alone_teach_an_adapted_detector(taught, tmp_path):
    recording = simulated(5, seizures=1)
    reviewed = write(tmp_path / "in" / "a.edf", recording.signal)
    first = Detector.load(taught / "workdir")
    rejected = alarms(first, reviewed)
    label(tmp_path / "in", "a.edf", rejected, "bckg", review=True)
    assert run_adapt(tmp_path / "in", tmp_path / "second", taught / "workdir") == 0
    second = Detector.load(tmp_path / "second")
    assert record_of(tmp_path / "second")["not_left_out"] == ["rejected_alarms"]
    assert (len(rejected), alarms(second, reviewed)) == (1, [])
    assert len(alarms(second, write(tmp_path / "later.edf", with_rhythm(2)))) == len(EVENTS)


def test_labels_that_teach_nothing_leave_the_starting_weights(start, tmp_path, capsys):
    write(tmp_path / "in" / "a.edf", simulated(3).signal)
    (tmp_path / "in" / "cut.edf").write_bytes(b"0       not a recording")
    label(tmp_path / "in", "a.edf", EVENTS)
    assert run_adapt(tmp_path / "in", tmp_path / "workdir") == 1
    shown = capsys.readouterr()
    assert "Kept the starting weights" in shown.out
    assert "left out cut.edf" in shown.err
    assert checksum(Detector.load(tmp_path / "workdir").variables) == checksum(start.variables)


def test_a_workdir_is_never_overwritten(taught, tmp_path, capsys):
    def contents():
        return {x: x.stat().st_mtime_ns for x in (taught / "workdir").rglob("*.json")}

    before = contents()
    assert run_adapt(taught / "ward", taught / "workdir") == 0  # the same again
    assert "Seizures found" in capsys.readouterr().out
    assert run_adapt(taught / "ward", taught / "workdir", taught / "workdir") == 2
    assert contents() == before
    (tmp_path / "notes.txt").write_text("mine")
    assert run_adapt(taught / "ward", tmp_path) == 2
    assert capsys.readouterr().err.count("use another --workdir") == 2
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_wrong_input_gets_one_line_and_no_workdir(taught, tmp_path, capsys):
    (tmp_path / "bare").mkdir()
    write_edf(tmp_path / "bare" / "a.edf", noise(ELECTRODES_10_20))
    for folder, checkpoint, cause in (
        (tmp_path / "bare", BUILT_IN, "no recording has a label"),
        (tmp_path / "absent", BUILT_IN, "is no folder"),
        (taught / "ward", save_control(tmp_path / "control"), "amplitude cannot be adapted"),
    ):
        assert run_adapt(folder, tmp_path / "workdir", checkpoint) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not (tmp_path / "workdir").exists()


def test_a_memory_from_a_newer_release_is_refused(taught, tmp_path, capsys):
    detector = Detector.load(taught / "workdir")
    detector.variables["memory"]["format_version"] = np.array(memory.FORMAT_VERSION + 1)
    detector.save(epath.Path(tmp_path / "newer"))
    assert run_adapt(taught / "ward", tmp_path / "workdir", tmp_path / "newer") == 2
    assert "upgrade" in capsys.readouterr().err


def test_the_fit_is_the_optimum_that_a_general_solver_finds():
    rng = np.random.default_rng(0)
    frames, signs = rng.normal(size=(40, 3)), rng.choice([-1.0, 1.0], 40)
    least, costs = rng.normal(size=40), rng.uniform(0.3, 2, 40)
    kernel = np.exp(-np.square(frames[:, None] - frames).sum(axis=-1))
    root = np.linalg.cholesky(kernel)

    def loss(x):
        return x @ x + costs @ np.maximum(least - signs * (root @ x), 0) ** 2

    demands = solver.Demands(*(x.astype(np.float32) for x in (frames, signs, least, costs)))
    shift = solver.fit_memory(demands).shift(demands.frames)
    np.testing.assert_allclose(shift, root @ minimize(loss, np.zeros(40)).x, atol=2e-3)


def test_a_ward_is_read_within_a_day_and_no_patient_or_event_is_passed_over():
    day = Span(0, 86_400)
    ward = [Known(Path(f"{n}"), "long", (), (day,), ()) for n in range(30)]
    ward += [Known(Path("short"), "short", (), (Span(0, 600),), ())]
    alarm = Span(50_000, 50_010)
    ward += [Known(Path("b"), "b", (), (alarm,), (Span(0, 50_000), Span(50_010, 86_400)))]
    chosen = excerpts.choose_excerpts(ward, day.stop_s)
    total_s = sum(map(excerpts.seconds_in, chosen))
    assert day.stop_s <= total_s <= day.stop_s + excerpts.PIECE_S
    assert chosen[-2] == (Span(0, 600),)
    assert any(a < alarm.start_s - 100 and b > alarm.stop_s for a, b in chosen[-1])


def test_excerpts_keep_their_samples_and_times_across_a_gap(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(["Cz"], 6), record_starts_s=[0, 1, 2, 10, 11, 12])
    whole = open_recording(path)
    part = excerpts.cropped(whole, [Span(1, 11), Span(12, 20)])
    assert part.segments == (Span(1, 3), Span(10, 11), Span(12, 13))
    np.testing.assert_array_equal(part.read([0], 0, 0, 512), whole.read([0], 0, 256, 768))
    np.testing.assert_array_equal(part.read([0], 2, 5, 256), whole.read([0], 1, 517, 768))
