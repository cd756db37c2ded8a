"""A decision belongs to the EEG that it was made on, whatever becomes of the files."""

import os
import random
import shutil
from pathlib import Path

import mne
import pytest
from selenium.webdriver import Keys

from eegjax import review
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.recordings.recording import Annotation
from tests.edf_files import set_field, write_edf
from tests.formats.test_old_labels import EVENTS, steps
from tests.scoring.archives import bursts, eeg, run_score, summary, write_bursts

FORMATS = Path(__file__).parent.parent / "formats"
OLD_HEADER = "file\tonset\tduration\teventType\teegjaxReview\n"
NAMES = ("night1.edf", "night2.edf", "b/night1.edf")
PATIENTS = range(4)


def exported(out):
    """The onsets of each scored recording's confirmed seizures."""
    assert review.main([str(out), "--export"]) == 0
    onsets = {}
    for name, row in summary(out).items():
        notes = mne.read_annotations(out / f"{row['output']}_annotations.edf")
        onsets[name] = set(notes.onset[notes.description == "seizure"].tolist())
    return onsets


class Ward:
    """Files of one size, time and clock, and a model of whose each decision is."""

    def __init__(self, folder, control, edit_in_window, seed):
        self.root, self.out, self.control = folder / "ward", folder / "out", control
        self.edit_in_window, self.random = edit_in_window, random.Random(seed)
        self.files, self.scored = {}, {}  # patients by name
        self.decided = {patient: set() for patient in PATIENTS}
        self.onsets = iter(range(0, 60, 2))
        self.tables = []
        for patient, name in enumerate(NAMES):
            self.put(name, patient)

    def shuffle(self, steps):
        """Takes the steps in a random order, and then brings all EEG back under other names."""
        for step in self.random.sample(steps, len(steps)):
            step()
        for name, patient in zip((*NAMES, "last.edf"), PATIENTS[::-1], strict=True):
            self.put(name, patient)
        assert any(self.decided.values())

    def put(self, name, patient):
        os.utime(write_bursts(self.root / name, 60, (20, 30, 400), seed=patient), (0, 0))
        self.files[name] = patient

    def replace(self):
        self.put(self.random.choice(NAMES), self.random.choice(PATIENTS))

    def rename_file(self):
        old = self.random.choice(sorted(self.files))
        new = self.random.choice([name for name in NAMES if name != old])
        (self.root / new).parent.mkdir(exist_ok=True)
        (self.root / old).replace(self.root / new)
        self.files[new] = self.files.pop(old)

    def rename_folder(self):
        self.root = self.root.rename(f"{self.root}2")

    def anonymise(self):
        path = self.root / self.random.choice(sorted(self.files))
        for field, value in (("patient", "X"), ("date", "01.01.85"), ("physical_max", 4100)):
            set_field(path, field, value)

    def review_in_window(self):
        name, onset = self.random.choice(sorted(self.scored)), next(self.onsets)
        self.edit_in_window(lambda shown: [*shown, Annotation(onset, 1, "Seizure")])
        status = review.main([str(self.out), name, f"--recordings={self.root}"])
        assert status == (0 if self.files.get(name) == self.scored[name] else 2)
        if status == 0:
            self.decided[self.scored[name]].add(onset)
            self.tables.append((self.out / "labels.tsv").read_text())

    def review_in_page(self, open_page):
        """Moves and accepts an event, and leaves the decision in the browser alone."""
        page, name = open_page(self.out), self.random.choice(sorted(self.scored))
        page.browser.find_element("css selector", f'#recordings [title="{name}"]').click()
        page.press()
        onsets, onset = self.decided[self.scored[name]], next(self.onsets)
        page.type("onset", str(onset), Keys.ENTER)
        page.press("a")
        onsets.clear()
        onsets.add(onset)

    def save_old_table(self):
        """Over the folder's own, once that has been read."""
        exported(self.out)
        name, onset = self.random.choice(sorted(self.scored)), next(self.onsets)
        self.tables.append(f"{OLD_HEADER}{name}\t{onset}\t1\tsz\t1\n")
        (self.out / "labels.tsv").write_text(self.tables[-1])
        self.decided[self.scored[name]].add(onset)

    def save_stale_table(self):
        if self.tables:
            exported(self.out)
            (self.out / "labels.tsv").write_text(self.random.choice(self.tables))

    def score(self):
        threshold = self.random.choice((60, 200))
        assert run_score(self.control, self.out, self.root, f"--threshold={threshold}") == 0
        self.scored = dict(self.files)
        expected = {name: self.decided[patient] for name, patient in self.files.items()}
        if (self.out / "labels.tsv").exists():
            table = Path(shutil.copy(self.out / "labels.tsv", self.root))
            learnt = {
                each.path.relative_to(self.root).as_posix(): {s.start_s for s in each.seizures}
                for each in read_labels(self.root).recordings
            }
            table.unlink()
            assert learnt == expected
        assert exported(self.out) == expected


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_steps_moves_a_decision_to_other_eeg_or_loses_it(
    tmp_path, control, edit_in_window, seed
):
    ward = Ward(tmp_path, control, edit_in_window, seed)
    ward.score()
    steps = [ward.replace, ward.rename_file, ward.score, ward.review_in_window, ward.save_old_table]
    ward.shuffle(3 * steps + [ward.rename_folder, ward.anonymise, *[ward.save_stale_table] * 2])
    ward.score()
    expected = exported(ward.out)
    for table in ward.tables:
        (ward.out / "labels.tsv").write_text(table)
        assert exported(ward.out) == expected


@pytest.mark.xdist_group("browser")
def test_nor_does_any_order_with_decisions_in_the_browser(tmp_path, control, open_page):
    def score():
        assert run_score(control, ward.out, ward.root) == 0
        ward.scored = dict(ward.files)
        table = open_page(ward.out).export(tmp_path)
        copy = shutil.copytree(ward.out, tmp_path / "copy")  # the folder itself must learn nothing
        shutil.move(table, copy)
        assert exported(copy) == {name: ward.decided[each] for name, each in ward.files.items()}
        shutil.rmtree(copy)

    ward = Ward(tmp_path, control, None, seed=0)
    score()
    steps = [ward.replace, ward.rename_file, score, lambda: ward.review_in_page(open_page)]
    ward.shuffle(3 * steps + [ward.rename_folder, ward.anonymise])
    score()


def test_training_sets_aside_the_decisions_on_a_namesake_and_says_so(control, archive, out, capsys):
    write_bursts(archive / "x.edf", 40, (20, 30, 400))
    run_score(control, out, archive)
    (out / "labels.tsv").write_text(f"{OLD_HEADER}x.edf\t20\t10\tsz\t2\n")
    write_bursts(archive / "x.edf", 25, seed=1)
    run_score(control, out, archive)
    assert "x.edf were made on other EEG" in capsys.readouterr().err
    for name in ("x_events.tsv", "labels.tsv"):  # the first would be taken for that file's own
        table = Path(shutil.copy(out / "labels.tsv", archive / name))
        listing = list_folder(archive)
        assert listing.entries[0].seizures is None and "set aside" in listing.warnings[0]
        table.unlink()


def test_rows_that_lose_their_fingerprints_stay_set_aside(control, archive, out):
    shutil.copytree(FORMATS / "v4/scores", out)
    (out / ".eegjax/history").unlink()
    write_bursts(archive / "x.edf", 70)
    run_score(control, out, archive)
    shutil.copy(FORMATS / "v3/scores/labels.tsv", out)
    assert exported(out) == {"x.edf": set()}


def test_a_table_that_is_mended_after_a_rescoring_is_of_the_earlier_eeg(control, archive, out):
    write_bursts(archive / "x.edf", 40)
    run_score(control, out, archive)
    (out / "labels.tsv").write_text(f"{OLD_HEADER}x.edf\t20\t10\thm\t2\n")
    (archive / "x.edf").rename(archive / "y.edf")
    write_bursts(archive / "x.edf", 40, seed=1)
    assert run_score(control, out, archive) == 0
    (out / "labels.tsv").write_text(f"{OLD_HEADER}x.edf\t20\t10\tsz\t2\n")
    assert exported(out) == {"x.edf": set(), "y.edf": {20}}


def test_the_first_releases_folder_ties_its_table_by_the_clock(control, archive, out):
    shutil.copytree(FORMATS / "v1/scores", out)
    name = "sub-1/eeg/sub-1_eeg.edf"
    (out / "labels.tsv").write_text(f"{OLD_HEADER}{name}\t58\t14\tsz\t1\n")
    signals = {label: eeg()[label] for label in ("F7", "T3", "F8", "T4")}
    write_edf(archive / "sub-2/ieeg/sub-2_ieeg.edf", bursts(10))
    for content, onsets in ((bursts(100), set()), (signals, {58})):
        write_edf(archive / name, content)
        assert run_score(control, out, archive) == 0
        assert exported(out)[name] == onsets


@pytest.mark.parametrize("release", ["v3", "v4"])
def test_a_stored_folder_keeps_its_decisions_for_their_eeg(control, archive, out, release):
    shutil.copytree(FORMATS / release / "scores", out)
    assert exported(shutil.copytree(out, out.with_name("unscored"))) == {"x.edf": {20}}
    write_edf(archive / "x.edf", steps(70, 1, *EVENTS[70]))
    run_score(control, out, archive)
    assert exported(out) == {"x.edf": set()}

    write_edf(archive / "renamed.edf", steps(70, 0, *EVENTS[70]))
    table = Path(shutil.copy(out / "labels.tsv", archive))
    assert [each.seizures for each in list_folder(archive).entries] == [((20, 30),), None]
    shutil.copy(FORMATS / "v3/scores/labels.tsv", table)
    run_score(control, out, archive)
    assert exported(out) == {"x.edf": set(), "renamed.edf": {20}}


def test_a_column_of_the_users_own_is_not_lost(control, archive, out):
    write_bursts(archive / "x.edf", 40)
    run_score(control, out, archive)
    table = OLD_HEADER.replace("\n", "\tcomment\n") + "x.edf\t20\t10\tsz\t2\tleft arm\n"
    (out / "labels.tsv").write_text(table)
    run_score(control, out, archive)
    assert [path.read_text() for path in out.glob("labels_*.txt")] == [table]


def test_a_name_that_is_not_utf_8_is_reviewed_exported_and_learnt(
    control, archive, out, edit_in_window
):
    write_bursts(archive / os.fsdecode(b"M\xfcller/n\xe4cht.edf"), 40)
    run_score(control, out, archive)
    edit_in_window(lambda _: [Annotation(5, 3, "Seizure")])
    assert review.main([str(out), "--export"]) == review.main([str(out)]) == 0
    assert (
        b"+5\x153\x14seizure"
        in (out / os.fsdecode(b"M\xfcller/n\xe4cht_annotations.edf")).read_bytes()
    )
    shutil.copy(out / "labels.tsv", archive)
    assert list_folder(archive).entries[0].seizures == ((5, 8),)
