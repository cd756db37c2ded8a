"""The review follows a stay: seizures across files, onsets, trends, and the patient's page."""

import importlib.resources
import json
import shutil
import xml.etree.ElementTree as ET

import mne
import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

import eegjax
from eegjax import review
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Annotation
from eegjax.report.scored_folder import ScoredFolder
from eegjax.report.stay_trends import stay_trends
from eegjax.scoring.trend_recorder import TrendRecorder
from eegjax.scoring.trends import asymmetry
from tests.edf_files import write_edf
from tests.report.test_unit_tables import export, table, write_review
from tests.scoring.archives import bursts, report_blocks, reported, run_score
from tests.scoring.test_stays import write_part

pytestmark = pytest.mark.xdist_group("browser")

# The first crosses the seam at 125 s, and the second starts just after that at 243 s.
SIGNALS = bursts(400, (115, 140, 900), (246, 266, 400))
FILES = {"a": (0, 125), "b": (125, 243), "c": (243, 300), "d": (360, 400)}
COUNTS = ("accepted", "undecided", "total_duration_s", "longest_duration_s")


@pytest.fixture
def stay(control, archive, out):
    (archive / "p").mkdir()
    for name, span in FILES.items():
        write_part(archive / f"p/{name}.edf", SIGNALS, *span)
    assert run_score(control, out, archive) == 0
    return out


@pytest.fixture
def single(control, tmp_path):
    """The same EEG in one file."""
    kept = np.r_[: 300 * 256, 360 * 256 : 400 * 256]
    signals = {name: values[kept] for name, values in SIGNALS.items()}
    write_edf(tmp_path / "one.edf", signals, record_starts_s=kept[::256] // 256)
    assert run_score(control, tmp_path / "single", tmp_path / "one.edf") == 0
    return tmp_path / "single"


def annotations(path):
    read = mne.read_annotations(path)
    return list(zip(read.onset, read.duration, read.description, strict=True))


def test_eeg_onsets_and_trends_are_those_of_one_file(stay, single):
    def shown(out):
        blocks, events = report_blocks(out), []
        for recording in sorted(reported(out).values(), key=lambda each: each["offset"]):
            for event in recording["events"]:
                (part,) = event["eeg"]["parts"]
                heads = [(x["at"] + recording["offset"], x["levels"]) for x in event["spread"]]
                events.append((part["start"] + recording["offset"], blocks[part["block"]], heads))
        (trends,) = json.loads(blocks[-1])["trends"].values()
        return events, blocks[trends["block"]]

    assert shown(stay) == shown(single)
    for out in (stay, single):
        export(out)
        assert (
            table(out / "detections.csv", "onset_side", "onset_channels") == [("left", "F7-T3")] * 2
        )


def test_a_seizure_across_files_is_decided_once(stay, control, archive, open_page):
    page = open_page()
    assert page.text("#progress") == "0 of 2 events decided"
    assert page.times() == ("0:01:55", "0:02:20") and "next file" in page.text("#event-facts")
    assert page.text("#onset-text") == "Onset: left \N{MIDDLE DOT} F7-T3"
    hottest = page.pixels("heads", [90, 10, 30])[:, 1] / page.element("heads").rect["width"]
    assert (hottest * 5 % 1 < 0.5).all()  # on the left of each head
    page.type("end", "6:41", Keys.ENTER)
    assert "Not changed" in page.text("#hint")
    page.type("end", "2:22", Keys.ENTER)
    page.press("a", "a")
    page.type("onset", "-2", Keys.ENTER)
    page.press("d")
    assert page.text("#days-totals").startswith("2 seizures (0:00:52)")
    page.press(Keys.ESCAPE)
    shutil.copy(page.export(stay), archive)
    export(stay)
    assert table(stay / "patients.csv", *COUNTS) == [("2", "0", "52.0", "27.0")]
    assert table(stay / "patients.csv", "hours_not_scored") == [("0.0167",)]
    assert annotations(stay / "p/a_annotations.edf") == [(115, 10, "seizure")]
    assert annotations(stay / "p/b_annotations.edf") == [(0, 17, "seizure"), (116, 2, "seizure")]
    seizures = [entry.seizures for entry in list_folder(archive).entries]
    assert seizures == [((115, 142),), ((0, 17), (116, 118)), ((0, 23),), None]

    run_score(control, stay, archive, "--no-join")
    export(stay)
    page = open_page()
    assert not page.text("#fault") and "115.00\t27.00\tsz" in page.export(stay).read_text()


def test_the_window_keeps_an_end_that_it_cannot_show(stay, edit_in_window):
    edit_in_window(lambda _: [Annotation(112, 13, "undecided")])
    assert review.main([str(stay), "a.edf"]) == 0
    assert table(stay / "patients.csv", *COUNTS) == [("1", "1", "28.0", "28.0")]
    opened = edit_in_window(list)
    assert review.main([str(stay), "b.edf", "--at=50", "--read-in-full"]) == 0
    assert [each[1:] for each in opened[0][2]] == [(15, "~ Seizure, from the file before")]
    assert table(stay / "patients.csv", *COUNTS) == [("1", "1", "28.0", "28.0")]
    write_review(stay, ("p/c.edf", 20, 140, "sz", ""))
    assert review.main([str(stay), "--export"]) == review.main([str(stay), "b", "--at=118"]) == 2


@pytest.mark.parametrize("how", ["page", "window", "disputed"])
def test_the_rest_of_an_open_event_is_no_background(stay, archive, open_page, edit_in_window, how):
    if how == "disputed":
        rows = [("p/a.edf", 115, 25, "sz", "A"), ("p/a.edf", 115, 25, "bckg", "B")]
        write_review(stay, *rows, ("p/b.edf", 0, 118, "read in full", "A"))
    elif how == "window":
        edit_in_window(list)
        assert review.main([str(stay), "b.edf", "--read-in-full"]) == 0
    else:
        page = open_page()
        write_review(archive, ("p/b.edf", 0, 118, "read in full", ""))
        page.load(archive / "labels.tsv")
        page.export(stay)
    shutil.copy(stay / "labels.tsv", archive)
    assert read_labels(archive).recordings[1][2:] == ((), ((15, 118),), ((0, 15),))
    assert "runs into it" in {x.path.name: x.reason for x in list_folder(archive).dropped}["b.edf"]


def test_a_seizure_runs_on_from_a_file_that_is_half_reviewed(stay, archive):
    rows = [("p/a.edf", 115, 25, "sz", ""), ("p/a.edf", 20, 5, "seizure?", "")]
    write_review(archive, *rows, ("p/b.edf", 0, 118, "read in full", ""))
    assert read_labels(archive).recordings[1].seizures == ((0, 15),)


def test_trends_zoom_and_click_through(stay, open_page):
    def click(seconds, first_s=0, last_s=400):
        width = canvas.rect["width"]
        x = 150 + (seconds - first_s) / (last_s - first_s) * (width - 164) - width / 2
        ActionChains(page.browser).move_to_element_with_offset(canvas, x, 0).click().perform()

    page = open_page()
    page.spy_on_drawing()
    page.press("t")
    canvas = page.element("trends")
    texts = {text for text, *_ in page.drawn("trends")["texts"]}
    assert {"Spectrum, left", "aEEG, right", "Asymmetry", "mains", "2021-03-04"} <= texts
    click(330)
    assert page.text("#trends-message") == "Nothing was scored at this time."
    click(180.5)
    assert page.text("#trends-message code") == "eegjax review OUT p/b.edf --at=55"
    page.press("+", Keys.RIGHT)
    click(256, 200, 400)
    page.press()
    assert page.text("#name") == "p/c.edf" and page.element("eeg").is_displayed()


def test_the_page_pools_trends_as_python_does(stay, browser):
    index = json.loads(report_blocks(stay)[-1])
    (trends,) = index["trends"].values()
    folder = importlib.resources.files("eegjax.report") / "page"
    script = """
        const [bytes, trends, definitions] = arguments, [LEVELS, UNSCORED] = [254, 255];
        const unpack = async () => Uint8Array.from(bytes);
        const total = (items, count) => items.reduce((sum, item) => sum + count(item), 0);"""
    script += (folder / "trends.js").read_text()
    script += """return readTrends(trends, definitions).then((rows) => JSON.stringify(
        trendColumns(rows, trends, definitions, 0, 400, 10),
        (_, value) => (ArrayBuffer.isView(value) ? [...value] : value)));"""
    block = list(report_blocks(stay)[trends["block"]])
    shown = json.loads(browser.execute_script(script, block, trends, index["trendDefinitions"]))
    scored = ScoredFolder(stay)
    fine, pooled = (stay_trends(scored, scored.stay_of("p/a.edf"), x).trends for x in (10, 40))
    np.testing.assert_allclose(
        pooled.spectrogram[:7], fine.spectrogram[:28].reshape(7, 4, 2, 50).mean(axis=1), rtol=0.05
    )
    for name in ("spectrogram", "aeeg"):
        own = np.array(shown[name], float).transpose(2, 0, 1)
        np.testing.assert_allclose(own, getattr(pooled, name), rtol=0.05)
    own = np.array([shown["relative"], shown["symmetryIndex"]], float)
    np.testing.assert_allclose(own, asymmetry(pooled.spectrogram), atol=0.01)
    assert np.isnan(own[0]).tolist() == [False] * 8 + [True, False]


def test_a_growing_stay_reads_only_the_new_trends(tmp_path):
    def recorder(seconds):
        write_part(tmp_path / f"{seconds}.edf", SIGNALS, 0, seconds)
        recording = open_recording(tmp_path / f"{seconds}.edf")
        signal = Signal(recording, Preprocessing(256), is_lazy=True)
        read, starts[:] = signal.read, []
        signal.read = lambda *where: starts.append(where[1]) or read(*where)
        return TrendRecorder(signal)

    starts = []
    earlier, whole, grown = recorder(125).trends(), recorder(243).trends(), recorder(243)
    grown.adopt(earlier, 112)
    np.testing.assert_equal(grown.trends().arrays(), whole.arrays())
    assert min(starts) == 110 * 256


def test_detect_computes_no_trends(stay, control, archive, monkeypatch):
    monkeypatch.setattr(TrendRecorder, "__init__", lambda *_: pytest.fail("it made trends"))
    assert len(eegjax.detect(archive / "p/a.edf", checkpoint=control).events) == 1


def test_a_patients_page_follows_the_review(stay, control, archive, browser):
    def cells(name):
        browser.get(page.as_uri())
        rows = browser.find_elements("css selector", f"#{name} tbody tr")
        return [each.text for each in rows]

    (archive / "p").rename(archive / "<i>p & $q")
    run_score(control, stay, archive)
    assert review.main([str(stay), "--pages"]) == 0
    page, days, trends = sorted((stay / "patients").iterdir())
    assert cells("burden")[1] == "With undecided 2 508.2 0:00:45 0:00:25 0:00:45"
    assert browser.find_element("tag name", "h1").text == "<i>p & $q"
    widths = browser.execute_script("return [...document.images].map((x) => x.naturalWidth)")
    assert len(widths) == 2 and all(widths)
    assert {"Spectrum, right", "Asymmetry"} <= set(ET.parse(trends).getroot().itertext())

    days.write_text(retouched := days.read_text().replace("Night", "Nacht"))
    write_review(
        stay, ("<i>p & $q/a.edf", 115, 25, "sz", ""), ("<i>p & $q/c.edf", 3, 20, "bckg", "")
    )
    run_score(control, stay, archive)
    assert cells("seizures") == [
        "2021-03-04 05:08:02 0:00:25 accepted left F7-T3 <i>p & $q/a.edf at 0:01:55"
    ]
    assert [each.read_text() for each in stay.glob("patients/*_edited_*")] == [retouched]
