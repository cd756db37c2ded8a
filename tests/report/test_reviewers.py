"""Several reviewers. The page and the Python side are held to the same cases."""

import importlib.resources
import json
import shutil

import mne
import numpy as np
import pytest
from selenium.webdriver import Keys
from sklearn.metrics import cohen_kappa_score

from eegjax import review
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.recordings.labels.review_table import Decision, Eeg, Mark, format_review, id_of
from eegjax.recordings.labels.reviewers import standing, view_of
from eegjax.recordings.recording import Annotation
from eegjax.report.agreement import agreement
from tests.scoring.archives import run_score, write_bursts

pytestmark = pytest.mark.xdist_group("browser")

NAMES = ("", "anna", "ben", "consensus")
LENGTH_S = 200
# Rows in the order of their making, as (reviewer, type, onset, duration[, id]); and what stands.
CASES = {
    "they differ": ([("anna", "sz", 20, 10), ("ben", "bckg", 20, 10)], [("disputed", 20, 10)]),
    "one has no name": ([("anna", "bckg", 20, 10), ("", "sz", 20, 10)], [("disputed", 20, 10)]),
    "both reject": ([("anna", "bckg", 20, 10), ("ben", "bckg", 20, 10)], [("bckg", 20, 10)]),
    "other edges": ([("anna", "sz", 18, 9, "a"), ("ben", "sz", 20, 12, "a")], [("sz", 18, 14)]),
    "one withdraws": ([("anna", "sz", 20, 10), ("ben", "withdrawn", 20, 10)], [("sz", 20, 10)]),
    "one is not done": ([("anna", "sz", 20, 10), ("ben", "seizure?", 20, 10)], [("sz", 20, 10)]),
    "an earlier consensus": (
        [("consensus", "bckg", 20, 10), ("anna", "sz", 20, 10), ("ben", "bckg", 20, 10)],
        [("bckg", 20, 10)],
    ),
    "a consensus on times": (
        [("anna", "sz", 18, 9), ("ben", "sz", 20, 30), ("consensus", "sz", 20, 10)],
        [("sz", 20, 10)] * 3,
    ),
    "missed in a full reading": (
        [("anna", "sz", 20, 10), ("ben", "read in full", 0, LENGTH_S, "whole")],
        [("disputed", 20, 10), ("read in full", 0, LENGTH_S)],
    ),
    "drawn by both": (
        [("anna", "sz", 20, 10), ("ben", "sz", 22, 10), ("ben", "read in full", 0, 200, "whole")],
        [("read in full", 0, LENGTH_S), ("sz", 20, 10), ("sz", 22, 10)],
    ),
    "two within a long rejection": (
        [("anna", "bckg", 0, 100), ("ben", "sz", 20, 10), ("ben", "sz", 60, 5)],
        [("bckg", 0, 100), ("disputed", 20, 10), ("disputed", 60, 5)],
    ),
    "rejected after a rescoring": (
        [("anna", "sz", 20, 40), ("ben", "bckg", 30, 8)],
        [("bckg", 30, 8), ("disputed", 20, 40)],
    ),
}


def marks_of(rows):
    marks = [
        Mark(*(own_id or [id_of(onset, length)]), onset, length, Decision(kind))._replace(
            changed=f"2024-01-01T10:00:{index:02}.000Z", reviewer=name
        )
        for index, (name, kind, onset, length, *own_id) in enumerate(rows)
    ]
    return {mark.key: mark for mark in marks}


def random_marks(seed):
    random, kinds = (
        np.random.default_rng(seed),
        ["sz"] * 3 + ["bckg"] * 3 + ["seizure?", "withdrawn"],
    )
    rows = [
        (NAMES[random.integers(3 + seed % 2)], kinds[random.integers(8)], onset, length, f"e{slot}")
        for slot in random.integers(12, size=16).tolist()
        for onset, length in [
            (15 * slot + int(random.integers(8)) / 2, int(random.integers(2, 25)))
        ]
    ]
    rows += [(x, "read in full", 0, LENGTH_S, "whole") for x in NAMES[:3] if random.random() < 0.4]
    return marks_of(rows)


def described(marks):
    return sorted(
        ("disputed" if x.is_disputed else x.decision, x.onset_s, x.duration_s)
        for x in marks.values()
    )


@pytest.mark.parametrize("case", CASES)
def test_what_stands(case):
    rows, expected = CASES[case]
    assert (
        described(standing(marks_of(rows))) == described(standing(marks_of(rows[::-1]))) == expected
    )


def test_the_page_gives_the_same_answers(browser):
    cases = [*(marks_of(rows) for rows, _ in CASES.values()), *map(random_marks, range(200))]
    folder = importlib.resources.files("eegjax.report") / "page"
    script = "".join((folder / f"{x}.js").read_text() for x in ("table", "decisions", "reviewers"))
    script += """
        const described = (marks) => [...marks.values()].map(
            (x) => [x.isDisputed ? "disputed" : LABELS[x.decision], x.onset, x.duration]);
        const [tables, names, duration] = arguments;
        return JSON.stringify(tables.map((table) => {
            const rows = new Map(parseTable(table).map(({mark}) => [keyOf(mark), mark]));
            const views = [standing(rows), ...names.map((name) => viewOf(rows, name))];
            const pairs = agreement([{rows, duration}]);
            return [views.map(described), pairs, pairs.map(({second}) => kappa(second))];
        }));"""
    tables = [format_review({Eeg("x.edf"): marks}) for marks in cases]
    answers = json.loads(browser.execute_script(script, tables, NAMES, LENGTH_S))
    for marks, (views, pairs, kappas) in zip(cases, answers, strict=True):
        own = [standing(marks), *(view_of(marks, name) for name in NAMES)]
        assert [sorted(map(tuple, each)) for each in views] == list(map(described, own))
        counts = agreement([(marks, LENGTH_S)])
        assert counts == {
            tuple(each["pair"]): {by: tuple(each[by]) for by in ("event", "second")}
            for each in pairs
        }
        expected = [each["second"].kappa for each in counts.values()]
        np.testing.assert_allclose(np.array(kappas, float), expected)


@pytest.mark.parametrize("is_read", [False, True])
def test_kappa_is_scikit_learns(is_read):
    random = np.random.default_rng(0)
    verdicts = random.random(40) < 0.5
    verdicts = np.stack([verdicts, verdicts ^ (random.random(40) < 0.2)])
    seconds, seen, rows = np.zeros((2, 2000), bool), np.full(2000, is_read), []
    for (who, event), is_seizure in np.ndenumerate(verdicts):
        onset, length = 50 * event + int(random.integers(5)), int(random.integers(10, 30))
        rows.append((NAMES[1 + who], "sz" if is_seizure else "bckg", onset, length, f"e{event}"))
        seconds[who, onset : onset + length], seen[onset : onset + length] = is_seizure, True
    rows += [(name, "read in full", 0, 2000, "whole") for name in NAMES[1:3] if is_read]
    rows.append(("consensus", "sz", 0, 10, "e0"))
    (counts,) = agreement([(marks_of(rows), 2000)]).values()
    for by, truth in (("event", verdicts), ("second", seconds[:, seen])):
        assert counts[by].kappa == pytest.approx(cohen_kappa_score(*truth))
        assert counts[by].agreement == pytest.approx(np.mean(truth[0] == truth[1]))


@pytest.fixture
def scored(control, archive, out):
    write_bursts(archive / "x.edf", 100, (20, 30, 900), (50, 60, 300), (80, 90, 300))
    run_score(control, out, archive)
    return out


def exported(out):
    assert review.main([str(out), "--export"]) == 0
    read = mne.read_annotations(out / "x_annotations.edf")
    return list(zip(read.onset, read.duration, read.description, strict=True))


def test_two_people_review_in_the_page_and_settle_their_dispute(scored, archive, open_page):
    page = open_page()
    page.press("a", "a", "r")
    page.type("reviewer", "Anna", Keys.ENTER)
    page.press("v")
    page.element("sign").click()
    page.press(Keys.ESCAPE)
    assert page.text("#progress") == "3 of 3 events decided"
    page.type("reviewer", "<b>Ben", Keys.ENTER)
    page = open_page()
    assert page.text("#progress").startswith("0 of") and "Anna" not in page.text("#event-facts")
    page.type("onset", "18", Keys.ENTER)
    page.press("a", "r", "r", Keys.UP)
    assert "<b>Ben: not a seizure, Anna: seizure" in page.text("#event-facts")
    shutil.copy(page.export(scored), archive)
    assert exported(scored) == [(18, 12, "seizure"), (50, 10, "seizure? (disputed)")]
    assert read_labels(archive).recordings[0][2:4] == (((18, 30),), ((80, 90),))
    assert "disputed" in list_folder(archive).dropped[0].reason

    page.press("v")
    figures = page.text("#agreement tbody")
    assert figures.startswith("<b>Ben and Anna 3 66.7% 0.40 32 62.5%")
    page.browser.find_element("css selector", "#disputes button").click()
    assert page.times()[0] == "0:00:50"
    page.press("a", "v")
    assert (page.text("#agreement tbody"), page.text("#disputes")) == (figures, "")
    page.press(Keys.ESCAPE)
    shutil.copy(page.export(scored), archive)
    assert exported(scored) == [(18, 12, "seizure"), (50, 10, "seizure")]
    assert list_folder(archive).entries[0].seizures == ((18, 30), (50, 60))


def test_two_people_read_in_the_window(scored, archive, edit_in_window):
    def read(name, *flags, edit):
        opened = edit_in_window(edit)
        assert review.main([str(scored), f"--reviewer={name}", *flags]) == 0
        shutil.copy(scored / "labels.tsv", archive)
        return sorted(opened[0][2])

    read("Anna", "--read-in-full", edit=lambda shown: [*shown[:2], Annotation(5, 4, "Seizure")])
    shown = read("Ben", "--read-in-full", edit=lambda shown: sorted(shown)[1:3])
    assert shown == [(*times, "undecided") for times in ((5, 4), (20, 10), (50, 10), (80, 10))]
    assert exported(scored)[0] == (5, 4, "seizure? (disputed)")
    assert read_labels(archive).recordings[0].unreviewed == ((5, 9),)
    assert not list_folder(archive).entries
    assert read("anna", edit=list)[0] == (5, 4, "Seizure")
    read("Consensus", edit=lambda shown: sorted(shown)[1:])
    assert list_folder(archive).entries[0].seizures == ((20, 30), (50, 60))
