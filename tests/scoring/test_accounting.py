"""Every file and every channel of an archive is accounted for."""

import csv
import gzip
import itertools
import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegjax
from eegjax import evaluate, inspect
from eegjax.recordings.labels.events_tsv import read_events
from tests import other_formats, runs
from tests.edf_files import noise, write_edf
from tests.scoring.archives import PAIRS, bursts, eeg, reported, run_score, summary, write_bursts
from tests.sensors import sensors

EVENT = (20, 35, 400)


def detections(out):
    with (out / "detections.csv").open(newline="") as file:
        return {row["recording"]: row for row in csv.DictReader(file)}


@pytest.fixture
def mixed(archive):
    """Recordings under any name, what might be one, and what is none."""
    content = write_bursts(archive / "a.edf", 40, EVENT).read_bytes()
    for name in ("b.REC", "c", "d.txt", "e.set"):
        (archive / name).write_bytes(content)
    (archive / "f.edf.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(archive / "a.zip", "w") as packed:
        packed.writestr("a.edf", content)
    for name in ("g.ezdata", "h.xyz", "i.fdt", "j.cnt", "a.edf.seizures", "night.avi", ".DS_Store"):
        (archive / name).write_bytes(np.random.default_rng(0).bytes(5000))
    np.savetxt(archive / "k.csv", np.ones((400, 4)), delimiter=",")
    (archive / "letter").write_bytes(b"%PDF-1.4\0\1\2")
    (archive / "README").write_text("Ward 3")
    (archive / "seizures.csv").write_text("file,start,end\na.edf,20,35\n")
    return archive


PASSED_OVER = "Passed over what is no recording: 2 documents, 2 sidecars, 1 hidden item, 1 video\n"
REASONS = {
    "a.zip": "unpack it",
    "g.ezdata": "Cadwell",
    "h.xyz": "not in a known format",
    "i.fdt": "its .set file",
    "j.cnt": "could not be read as Neuroscan",
    "k.csv": "table of numbers",
}


def test_every_file_has_a_row_or_is_counted(control, mixed, out, capsys):
    assert run_score(control, out, mixed) == 1
    assert capsys.readouterr().out.endswith(PASSED_OVER)
    rows = summary(out)
    assert [name for name in REASONS if REASONS[name] not in rows.pop(name)["reason"]] == []
    assert [row["output"] for row in rows.values()] == list("abcdef")
    assert len({(out / f"{stem}_events.tsv").read_text() for stem in "abcdef"}) == 1
    assert read_events(out / "f_events.tsv").seizures == ((20, 35),)


def test_inspect_tells_the_same_without_scoring(mixed, capsys):
    signals = bursts(4) | noise(["ECG"])
    write_edf(mixed / "z.edf", signals, record_starts_s=[0, 1, 60, 61], unit="mV", step_uv=0.25)
    assert inspect.main([str(mixed), "--exclude=F8*"]) == 1
    output = capsys.readouterr().out
    blocks = {block.partition("\n")[0]: block for block in output.split("\n\n")}
    assert "1 seizure in seizures.csv: 20-35 s" in blocks["a.edf"]
    assert all(reason in blocks[name] for name, reason in REASONS.items())
    for fact in ("EDF", "(62 s)", "58 s at 2 s", "256 Hz", "F8-T4 (matches --exclude) | ECG (not"):
        assert fact in blocks["z.edf"]
    assert "7 of 13 recordings can be read" in output
    assert output.endswith(PASSED_OVER)


def test_inspect_imports_neither_jax_nor_the_training_stack(archive):
    write_bursts(archive / "a.edf", 2)
    process = runs.start("eegjax", ["inspect", archive], env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in runs.finish(process).splitlines()}
    assert "numpy" in imported
    assert not imported & {"jax", "flax", "tensorflow_datasets", "grain", "eegjax.training", "mne"}


def test_the_summary_names_channels_and_a_new_choice_scores_again(control, archive, out):
    write_edf(archive / "x.edf", bursts(40, EVENT) | noise(["Cz-Pz", "ECG"], 40))
    run_score(control, out, archive)
    run_score(control, out, archive, "--threshold=50")
    row = summary(out)["x.edf"]
    assert (row["channels_used"], row["events"]) == (", ".join(PAIRS), "1")
    assert row["channels_left_out"] == "Cz-Pz (not in the montage) | ECG (not EEG by its name)"
    assert reported(out)["x.edf"]["leftOut"] == row["channels_left_out"]
    run_score(control, out, archive, "--threshold=50", "--exclude=f7-*")
    row = summary(out)["x.edf"]
    assert (row["channels_used"], row["events"]) == ("F8-T4", "0")
    assert eegjax.detect(archive / "x.edf", control, channels=["F8*"]).events == []


def test_clock_times_count_pauses_and_stop_at_one_of_unknown_length(control, archive, out):
    signals = bursts(40, EVENT)
    other_formats.write_persyst(archive / "known.lay", signals, sample_times=[(0, 0), (2560, 610)])
    other_formats.write_brainvision(
        archive / "x.vhdr", signals, markers=[("New Segment", "", 2560)]
    )
    run_score(control, out, archive)
    found = [list(row.values())[1:5] for row in detections(out).values()]
    assert found == [
        ["620.0", "15.0", "2021-03-04 05:16:27", "2021-03-04 05:16:42"],
        ["20.0", "15.0", "", ""],
    ]


def test_score_then_evaluate_on_an_intracranial_bids_tree(control, archive, out):
    def write(name, *lines):
        (archive / name).parent.mkdir(parents=True, exist_ok=True)
        (archive / name).write_text("\n".join(lines))

    marks = ("onset\tduration\ttrial_type", "3\t0\task about sz", "20\t0\tonset", "35\tn/a\toffset")
    for name in ("1/ieeg/sub-1_run-1", "2/ieeg/sub-2_run-1", "2/ieeg/sub-2_run-2"):
        write_bursts(archive / f"sub-{name}_ieeg.edf", 40, EVENT)
    write("sub-1/ieeg/sub-1_run-1_events.tsv", *marks)
    write("sub-2/sub-2_events.tsv", *marks)  # inherited by both runs
    write("sub-2/func/sub-2_task-motor_events.tsv", "onset\tduration", "1\t2")
    write("sub-3/ieeg/sub-3_events.tsv", *marks)  # its recording was not fetched
    write("sub-3/ieeg/sub-3_ieeg.json", '{"RecordingDuration": 40}')
    assert run_score(control, out, archive) == 0
    for _ in ("as written now", "as release 0.1 named them"):
        assert evaluate.main([f"--reference={archive}", f"--hypothesis={out}"]) == 0
        results = json.loads((out / "evaluation.json").read_text())
        pooled = results["pooled"]["event_results"]
        assert (pooled["true_positives"], pooled["reference"], pooled["false_positives"]) == (
            3,
            4,
            0,
        )
        assert results["curve"]
        assert not any("no reference" in warning for warning in results["warnings"])
        for path in list(out.glob("sub-*/*/*")):
            head, _, tail = path.name.rpartition("_")
            path.rename(path.with_name(f"{head}_ieeg_{tail}"))


CONTACTS = {f"K{n}": x for n, x in enumerate(list(eeg().values())[:8], start=1)}
SENSORS = sensors(120)
NAMINGS = ["RAF4-{}", "L-B{}", "C{}", "A'{:02}", "EEG T {}-Ref", "Grid-A-{}", "LOC{}", "{}"]
SENSOR_NAMES = ["Foo", "In 7", "X1", "Kanal 12", "ECG", "DC03", "P1", "K9", "Pres"]


@pytest.fixture(scope="module")
def found_in(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("contacts"), itertools.count()

    def found_in(signals):
        return eegjax.detect(write_edf(folder / f"{next(numbers)}.edf", signals))

    return found_in, found_in(CONTACTS)


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(NAMINGS), min_size=2, max_size=2, unique=True),
    st.dictionaries(st.sampled_from(SENSOR_NAMES), st.sampled_from(sorted(SENSORS)), max_size=5),
    st.randoms(use_true_random=False),
)
def test_events_outlast_other_channels_another_order_and_other_names(
    found_in, namings, added, random
):
    detect, clean = found_in
    names = [naming.format(number) for naming in namings for number in range(1, 5)]
    random.shuffle(names)
    signals = [*zip(names, CONTACTS.values(), strict=True)]
    signals += [(name, SENSORS[kind]) for name, kind in added.items()]
    random.shuffle(signals)
    found = detect(signals)
    assert clean.events
    assert [event[:2] for event in found.events] == [event[:2] for event in clean.events]
    np.testing.assert_allclose(found.scores, clean.scores, atol=1e-3)


def test_waiting_recordings_and_failures_hold_no_file_open(control, archive, out, monkeypatch):
    from eegjax.scoring.archive import outputs

    def count_open():
        return len(os.listdir("/dev/fd"))  # noqa: PTH208

    content = other_formats.write_fif(archive / "0.fif", bursts(1)).read_bytes()
    for number in range(1, 40):
        (archive / f"{number}.fif").write_bytes(content[: 60 if number % 2 else None])
    counts, write = [], outputs.write_recording
    monkeypatch.setattr(
        outputs, "write_recording", lambda *a: counts.append(count_open()) or write(*a)
    )
    before = count_open()
    assert run_score(control, out, archive) == 1
    assert len(counts) == 20
    assert max(counts) < before + 8
