"""The page's saving, export and loading in Firefox, which keeps a store for each local file."""

import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys

from eegjax.recordings.folders.users_folder import read_labels
from eegjax.report import review_page
from tests.report.conftest import installed
from tests.report.pages import ODD_NAME, TWO_EVENTS, Page
from tests.scoring.archives import run_score, write_bursts


@pytest.fixture
def firefox(tmp_path):
    binary, driver = installed("firefox-esr", "geckodriver")
    options = webdriver.FirefoxOptions()
    options.binary_location = binary
    options.add_argument("--headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    options.set_preference("security.fileuri.strict_origin_policy", True)  # as users have it
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        yield browser


def test_a_review_is_kept_exported_and_loaded(
    control, archive, out, tmp_path, firefox, monkeypatch
):
    write_bursts(archive / ODD_NAME, 120, *TWO_EVENTS, (100, 110, 140))
    monkeypatch.setattr(review_page, "MOST_CANDIDATES", 1)
    run_score(control, out, archive)
    page = Page(firefox, out)
    assert len(page.pixels("eeg", [200, 64, 12])) and len(page.pixels("timeline", [90, 10, 30]))
    page.press("t")
    assert len(page.pixels("trends", [43, 108, 176]))  # the left aEEG
    page.press(Keys.ESCAPE)
    page.type("onset", "0:18,5", Keys.ENTER)
    page.press("c", "a", "r", "a")

    archive = archive.rename(tmp_path / "renamed")
    monkeypatch.setattr(review_page, "MOST_CANDIDATES", 0)
    run_score(control, out, archive)
    page = Page(firefox, out)
    page.press(Keys.DOWN, Keys.DOWN)
    assert page.text("#progress") == "3 of 3 events decided" and not page.text("#fault")
    assert page.element("eeg").is_displayed()
    exported = page.export(tmp_path).read_text()

    page = Page(firefox, shutil.copytree(out, tmp_path / "elsewhere"))
    assert page.text("#progress") == "0 of 2 events decided"
    assert "3 decisions taken" in page.load(tmp_path / "labels.tsv")
    assert page.export(tmp_path).read_text() == exported
    shutil.copy(tmp_path / "labels.tsv", archive)
    assert read_labels(archive).recordings[0][2:4] == (((18.5, 30), (100, 110)), ((50, 60),))
