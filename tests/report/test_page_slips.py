"""A reviewer's slips, second tabs and rescorings cost no decision, and make none."""

import json
import shutil

import pytest
from selenium.webdriver import ActionChains, Keys

from eegjax import review
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.report import review_page
from tests.report.pages import TWO_EVENTS
from tests.scoring.archives import reported, run_score, write_bursts

pytestmark = pytest.mark.xdist_group("browser")

THREE_EVENTS = (*TWO_EVENTS, (80, 90, 300))
HEADER = "file\tonset\tduration\teventType\teegjaxReview\n"


def rows(table):
    lines = (line.split("\t") for line in table.read_text().splitlines()[1:])
    return [(float(onset), float(duration), label) for _, onset, duration, label, *_ in lines]


@pytest.fixture
def page(control, archive, out, open_page):
    write_bursts(archive / "x.edf", 100, *THREE_EVENTS)
    run_score(control, out, archive)
    return open_page()


def test_a_double_click_or_a_held_enter_decides_one_event(page):
    ActionChains(page.browser).double_click(page.element("accept")).perform()
    assert page.text("#progress") == "1 of 3 events decided"
    enter = {"type": "keyDown", "key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13}
    for is_repeat in (False, True, True):
        page.browser.execute_cdp_cmd("Input.dispatchKeyEvent", enter | {"autoRepeat": is_repeat})
    assert page.text("#progress") == "2 of 3 events decided"


def test_undo_takes_back_the_last_changes_wherever_the_page_is(control, archive, out, open_page):
    write_bursts(archive / "x.edf", 40, (20, 30, 900))
    write_bursts(archive / "y.edf", 40, (20, 30, 300))
    run_score(control, out, archive)
    page = open_page()
    page.type("onset", "18", Keys.ENTER)
    page.press("a", Keys.UP, "r")
    assert page.text("#name") == "y.edf"
    page = open_page()
    page.press("u")
    assert (page.text("#name"), rows(page.export(out))) == ("x.edf", [(18, 12, "sz")])
    page.press("u", "u")
    assert (page.text("#progress"), page.times()[0]) == ("0 of 2 events decided", "0:00:20")
    page.press("a", "k", "w", "u", "u", "u")
    assert page.text("#progress").startswith("0 of") and "Nothing to undo" in page.text("#hint")


def test_an_edit_in_a_stale_tab_keeps_the_other_tabs_verdict(page, open_page, out):
    browser, stale = page.browser, page.browser.current_window_handle
    browser.execute_script("window.onstorage = null")  # as if it had missed the news
    browser.switch_to.new_window("tab")
    other = open_page()
    other.press("a")
    other.type("end", "1:03", Keys.ENTER)
    browser.close()
    browser.switch_to.window(stale)
    page.type("onset", "18", Keys.ENTER)
    page.press(Keys.DOWN, "r")
    assert rows(page.export(out))[:2] == [(18, 12, "sz"), (50, 13, "bckg")]


def test_times_are_typed_as_the_axis_shows_them_or_refused(page, tmp_path):
    page.press(Keys.DOWN, Keys.DOWN)
    for typed, onset in (("1:10", "0:01:10"), ("70,5", "0:01:10.5"), ("0:01:11.25", "0:01:11.25")):
        page.type("onset", typed, Keys.ENTER)
        assert page.times() == (onset, "0:01:30")
    for edge, typed in (("onset", "95"), ("onset", "1:75"), ("onset", "-3"), ("end", "1:41")):
        page.type(edge, typed, Keys.ENTER)
        assert "Not changed" in page.text("#hint")
    page.type("onset", "75", Keys.ESCAPE)
    assert page.times() == ("0:01:11.25", "0:01:30") and not page.text("#hint")

    page.type("onset", "76")
    page.browser.find_element("css selector", "#events .item").click()
    assert page.text("#event-title") == "Event 1 of 3"
    page.type("end", "31")
    page.element("accept").click()
    assert rows(page.export(tmp_path))[::2] == [(20, 11, "sz"), (76, 14, "seizure?")]
    (tmp_path / "long.tsv").write_text(f"{HEADER}x.edf\t95\t60\tsz\t2\n")
    assert "line 2: lies outside x.edf" in page.load(tmp_path / "long.tsv")


def test_boxes_keep_their_arrows_and_name_what_is_shown_and_a_small_screen_shows_all(
    control, archive, out, open_page
):
    labels = ["F7", *(name for name in ELECTRODES_10_20 if name != "F7")]
    write_bursts(archive / "scalp.edf", 70, (20, 30, 1500), (50, 60, 900), labels=labels)
    write_bursts(archive / "pairs.edf", 40, (20, 30, 300))
    run_score(control, out, archive)
    page = open_page()
    page.element("lowpass").send_keys(Keys.UP)
    assert page.element("lowpass").get_property("value") == "45"
    page.element("lowpass").send_keys(Keys.DOWN)
    assert page.text("#event-title") == "Event 1 of 2"
    for key, montage in (("n", "recorded"), ("p", "banana")):
        page.press(key)
        assert page.element("montage").get_property("value") == montage

    # What a browser's own bars leave of 1280 x 720.
    size = {"width": 1280, "height": 600, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        eeg, paging, footer = (
            page.browser.find_element("css selector", each).rect
            for each in ("#eeg", "#paging", "footer")
        )
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert eeg["height"] > 18 * 14 and paging["y"] + paging["height"] <= footer["y"] < 600


def test_days_counts_a_seizure_once_and_names_failed_files(page, control, archive, out, open_page):
    (archive / "bad.edf").touch()
    table = "".join(
        f"x.edf\t{start}\t{length}\tsz\t2\n" for start, length in ((18, 9), (22, 9), (48, 4))
    )
    (out / "labels.tsv").write_text(HEADER + table)
    run_score(control, out, archive)
    page = open_page()
    page.press("d")
    assert page.text("#days-totals").startswith("2 seizures (0:00:17) \N{MIDDLE DOT} 1 undecided")
    assert "1 file failed, so not counted: bad.edf" in page.text("#days-caveats")


def test_a_rejected_candidate_labels_only_itself_and_an_accepted_one_keeps_its_eeg(
    control, archive, out, open_page, monkeypatch
):
    write_bursts(archive / "x.edf", 100, (20, 30, 140), (70, 80, 120))
    monkeypatch.setattr(review_page, "MOST_CANDIDATES", 2)
    run_score(control, out, archive)
    page = open_page()
    page.press("c", "r")
    page.export(archive)
    assert list_folder(archive).entries[0].seizures is None
    assert read_labels(archive).recordings[0][2:4] == ((), ((20, 30),))
    page.press("a")

    monkeypatch.setattr(review_page, "MOST_CANDIDATES", 0)
    for is_exported in (False, True):
        run_score(control, out, archive)
        page = open_page()
        page.press(Keys.DOWN)
        assert page.times()[0] == "0:01:10" and len(page.pixels("eeg", [200, 64, 12]))
        if not is_exported:
            page.export(out)
            page.forget()


def test_decisions_follow_the_eeg_and_another_patient_gets_none(
    page, control, archive, out, open_page, tmp_path
):
    page.press("a", "r")
    first = shutil.copy(page.export(tmp_path), tmp_path / "first.tsv")
    renamed = archive.rename(tmp_path / "renamed")
    (renamed / "x.edf").rename(renamed / "y.edf")
    run_score(control, out, renamed)
    assert open_page().text("#progress") == "2 of 3 events decided"

    (renamed / "y.edf").rename(tmp_path / "kept.edf")
    for seed, name in enumerate(("x.edf", "y.edf"), 1):
        write_bursts(renamed / name, 100, *THREE_EVENTS, seed=seed)
    run_score(control, out, renamed)
    page = open_page()
    assert "set aside" in page.text("#news") and "set aside" in page.load(first)
    assert page.text("#progress") == "0 of 6 events decided"
    assert rows(page.export(out)) == rows(first)

    page.forget()
    (tmp_path / "kept.edf").rename(renamed / "z.edf")
    run_score(control, out, renamed)
    assert open_page().text("#progress") == "2 of 9 events decided"


def test_what_the_last_releases_page_kept_in_the_browser_follows_a_rename(
    page, control, archive, out, open_page, tmp_path
):
    mark = {"id": "20.00+10.00", "onset": 20, "duration": 10, "decision": "accepted"}
    marks = json.dumps([mark | {"changed": "2024-01-01T00:00:00.000Z", "note": ""}])
    key = f"eegjax-review-2:{reported(out)['x.edf']['id']}"
    page.browser.execute_script("localStorage.setItem(...arguments)", key, marks)
    report = out / "report.html"
    report.write_text(report.read_text().replace('version" content="3"', 'version" content="2"'))
    run_score(control, out, archive.rename(tmp_path / "renamed"))
    assert open_page().text("#progress") == "1 of 3 events decided"


def test_each_reviewers_rows_pass_whole_through_the_page_and_the_command(
    page, archive, out, tmp_path
):
    (tmp_path / "two.tsv").write_text(
        HEADER.replace("\n", "\tchanged\treviewer\n")
        + "x.edf\t20\t10\tsz\t3\t2024-01-01T10:00Z\t=Zoë, MD\n"
        + "x.edf\t20\t10\tbckg\t3\t2024-01-01T11:00Z\tNA\n"
    )
    page.load(tmp_path / "two.tsv")
    exported = page.export(out).read_text()
    assert [line.split("\t")[-1] for line in exported.splitlines()[1:3]] == ['"\'=Zoë, MD"', "NA"]
    assert review.main([str(out), "--export"]) == 0
    assert (out / "labels.tsv").read_text() == exported
    shutil.copy(out / "labels.tsv", archive)
    assert read_labels(archive).recordings[0][2:4] == ((), ())
