"""Montages, filters, moved edges, candidates, loaded tables and days, in a browser."""

import datetime
import shutil

import numpy as np
import pytest
import scipy
from selenium.webdriver import ActionChains, Keys

from eegjax import review
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.folders.users_folder import read_labels
from eegjax.recordings.recording import Annotation
from tests.conftest import REPOSITORY
from tests.edf_files import noise, write_edf
from tests.report.pages import ODD_NAME, TWO_EVENTS
from tests.scoring.archives import bursts, reported, run_score, write_bursts

pytestmark = pytest.mark.xdist_group("browser")

LEFT, RIGHT = 74, 14  # the margins of a page of EEG


def known(archive):
    return {each.path.name: each[2:4] for each in read_labels(archive).recordings}


def test_montages_and_filters_draw_what_scipy_gives(control, archive, out, open_page):
    rate, time_s = 200, np.arange(40 * 200) / 200
    signals = noise([*ELECTRODES_10_20, "EKG1"], 40, rate)
    signals["F7"] += (400 * (time_s >= 20) * (time_s < 30) * np.sin(8 * np.pi * time_s)).round()
    signals["Fp1"] += (
        80 * np.sin(100 * np.pi * time_s) + 60 * np.sin(120 * np.pi * time_s)
    ).round()
    signals["Fp1"] += (200 * np.sin(0.4 * np.pi * time_s)).round() + 1000
    write_edf(archive / "x.edf", signals, rate)
    run_score(control, out, archive)
    eeg = reported(out)["x.edf"]["events"][0]["eeg"]
    page = open_page()
    page.spy_on_drawing()

    def butter(kind, edge):
        return scipy.signal.butter(2, edge, kind, fs=rate, output="sos")

    def notch(centre):
        return [np.concatenate(scipy.signal.iirnotch(centre, 15, rate))]

    def drawn_uv(name):
        drawn = page.drawn("eeg")
        names = [text for text, x, _ in drawn["texts"] if x < LEFT]
        (bar,) = (box[4] for box in drawn["boxes"] if box[0] == "#2b6cb0" and box[3] == 2)
        line = np.array(drawn["lines"][names.index(name)]) * eeg["spacing"] / bar
        return line - line.mean()

    mean = np.mean([signals[name] for name in ELECTRODES_10_20], axis=0)
    usual = [butter("highpass", 0.5), butter("lowpass", 70), notch(50), notch(60)]
    for settings, name, truth, sections in (
        ({}, "Fp1-F7", signals["Fp1"] - signals["F7"], usual),
        ({"montage": "average"}, "Fp1-Avg", signals["Fp1"] - mean, usual),
        (
            {"montage": "recorded", "highpass": 0, "lowpass": 0, "mains": 60},
            "Fp1",
            signals["Fp1"],
            [notch(60)],
        ),
        (
            {"highpass": 5, "lowpass": 15, "mains": ""},
            "Fp1",
            signals["Fp1"],
            [butter("highpass", 5), butter("lowpass", 15)],
        ),
    ):
        page.choose(**settings)
        page.press(Keys.HOME)
        expected = scipy.signal.sosfiltfilt(np.concatenate(sections), truth)[3000:5001]
        np.testing.assert_allclose(drawn_uv(name), expected - expected.mean(), atol=2 * eeg["step"])
    heart = scipy.signal.sosfiltfilt(np.concatenate(sections), signals["EKG1"])[3000:5001]
    assert np.corrcoef(drawn_uv("ECG"), heart)[0, 1] > 0.99
    page.element("ecg").click()
    page.press("m")
    names = {text for text, _, _ in page.drawn("eeg")["texts"]}
    assert "Cz-Avg" in names and "ECG" not in names


def test_edges_move_and_a_candidate_becomes_a_seizure(control, archive, out, open_page):
    write_bursts(archive / "x.edf", 170, (20, 100, 900), (140, 150, 120))
    run_score(control, out, archive)
    page = open_page()
    canvas = page.element("eeg")
    second = (canvas.size["width"] - LEFT - RIGHT) / 10

    def pointing_at(seconds):  # from the page's middle
        offset = round((LEFT - RIGHT) / 2 + seconds * second)
        return ActionChains(page.browser, duration=0).move_to_element_with_offset(canvas, offset, 0)

    pointing_at(0).click_and_hold().move_by_offset(round(-2.5 * second), 0).release().perform()
    page.press(Keys.END)
    pointing_at(3).perform()
    page.press("x", "c", "a")
    assert page.text("#event-title") == "Candidate 1 of 1"
    page.type("end", "2:50", Keys.ENTER)
    page.press("a")
    page = open_page()
    page.export(archive)
    assert known(archive) == {"x.edf": (((17.5, 103), (140, 170)), ())}


def test_work_passes_between_the_page_and_the_window_and_none_is_lost(
    control, archive, out, open_page, edit_in_window, tmp_path, capsys
):
    write_bursts(archive / ODD_NAME, 70, *TWO_EVENTS)
    run_score(control, out, archive)
    stale = open_page()
    stale.press("a", "a")
    note = Annotation(40, 1, '=<b>"jerk"; é')
    edit_in_window(lambda shown: [shown[0], Annotation(5, 4, "Seizure"), note])
    assert review.main([str(out)]) == 0
    stale.export(out)  # over the window's table

    page = open_page()
    assert "sz at 50.00\N{EN DASH}60.00 s gives way to the later bckg" in page.text("#news")
    assert page.text("#progress") == "3 of 3 events decided"
    exported = page.export(archive).read_text()
    assert known(archive) == {ODD_NAME: (((5, 9), (20, 30)), ((50, 60),))}

    capsys.readouterr()
    assert review.main([str(out), "--export"]) == 0
    warned = capsys.readouterr().err
    assert "lacked 2 of the rows" in warned and "gives way to the later bckg" in warned
    assert (out / "labels.tsv").read_text() == exported

    # Another computer, and a threshold at which the second event is none.
    page.forget()
    moved = shutil.copytree(archive, tmp_path / "moved", ignore=lambda *_: ["labels.tsv"])
    run_score(control, tmp_path / "again", moved, "--threshold=150")
    page = open_page(tmp_path / "again")
    assert page.text("#progress") == "0 of 1 event decided"
    (tmp_path / "bad.tsv").write_text(exported.replace("bckg", "hm"))
    assert 'is "hm" a seizure' in page.load(tmp_path / "bad.tsv")
    assert page.text("#progress") == "0 of 1 event decided"
    assert "4 decisions taken" in page.load(archive / "labels.tsv")
    assert page.export(moved).read_text() == exported


def test_the_table_and_the_stored_decisions_of_version_1_open(control, archive, out, open_page):
    write_bursts(archive / "x.edf", 70, *TWO_EVENTS)
    write_bursts(archive / "half.edf", 70, *TWO_EVENTS, seed=1)
    write_bursts(archive / "read.edf", 10)
    write_bursts(archive / "stored.edf", 70, *TWO_EVENTS, seed=2)
    run_score(control, out, archive)
    key = f"eegjax-review-1:{reported(out)['stored.edf']['id']}"
    script = """localStorage.setItem(arguments[0], '{"20+10":"rejected","50+10":"accepted"}')"""
    open_page().browser.execute_script(script, key)
    page = open_page()
    assert "2 recordings, such as b/x.edf" in page.load(REPOSITORY / "tests/formats/v1/labels.tsv")
    table = page.export(archive).read_text()
    assert known(archive) == {
        "x.edf": (((20, 30),), ((50, 60),)),
        "half.edf": (((20, 30),), ()),
        "read.edf": ((), ((0, 10),)),
        "stored.edf": (((50, 60),), ((20, 30),)),
    }
    for row in ("b/x.edf\t10.00\t10.00\tbckg", "10.00\tread in full", "50.00\t10.00\tseizure?"):
        assert row in table


def test_a_patients_seizures_are_drawn_and_summed_by_day(control, archive, out, open_page):
    for name, start in (
        ("anna/1.edf", datetime.datetime(2024, 2, 28, 23, 59, 20)),
        ("anna/2.edf", datetime.datetime(2024, 3, 2, 6)),
        ("ben/1.edf", datetime.datetime(2024, 3, 2, 6)),
    ):
        (archive / name).parent.mkdir(exist_ok=True)
        write_edf(archive / name, bursts(70, *TWO_EVENTS, seed=list(name.encode())), start=start)
    run_score(control, out, archive)
    page = open_page()
    page.spy_on_drawing()
    for name, keys in (("anna/1", "ar"), ("anna/2", "a")):
        page.type("filter", name, Keys.ENTER)
        page.press(*keys)
    page.press("d")
    assert page.text("#days-totals").startswith("2 seizures (0:00:20) \N{MIDDLE DOT} 1 undecided")
    drawn, rows = page.drawn("days"), {}
    for text, _, y in drawn["texts"]:
        rows.setdefault(y, []).append(text)
    (hours, *days) = rows.values()
    assert days == [
        ["2024-02-28", "1 seizure (0:00:10)"],
        ["2024-02-29", ""],
        ["2024-03-01"],
        ["2024-03-02", "1 seizure (0:00:10) \N{MIDDLE DOT} 1 undecided (0:00:10)"],
    ]
    ticks = {text: x for text, x, _ in drawn["texts"] if text in hours}
    seizures = [x for colour, x, *_ in drawn["boxes"] if colour == "#1d7a46"]
    assert seizures == pytest.approx([ticks["24:00"], ticks["6:00"]], abs=1)
    assert not page.text("#days-caveats")
    page.choose(folder="")
    assert "3 undecided" in page.text("#days-totals") and "overlap" in page.text("#days-caveats")
