import os
import shutil

import pytest


def installed(*programs):
    paths = list(map(shutil.which, programs))
    if not all(paths):
        outcome = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        outcome(f"{' and '.join(programs)} are not on the PATH")
    return paths


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, driven through the system's own driver so that nothing is downloaded."""
    from selenium import webdriver

    binary, driver = installed("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = ["headless", "window-size=1400,1000", "no-first-run"]
    flags += [f"disable-{what}" for what in ("gpu", "quic", "sync", "dev-shm-usage")]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


@pytest.fixture
def open_page(browser, out):
    from tests.report.pages import Page

    def opened(folder=out):
        pages.append(Page(browser, folder))
        return pages[-1]

    pages = []
    browser.get_log("browser")
    yield opened
    if pages:  # other tests have the same EEG
        pages[-1].forget()
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


@pytest.fixture
def edit_in_window(monkeypatch):
    """Stands in for the window, which test_review_window.py opens. Each edit is one look at it.

    Gives a list that receives the recording, the traces and the annotations of each opening.
    """
    from eegjax.report.window import reviewing

    def install(*edits):
        def browse(recording, traces, annotations, _title, _start_s, look):
            opened.append((recording, traces, annotations))
            for edit in edits:
                look(annotations := edit(annotations))

        opened = []
        monkeypatch.setattr(reviewing, "browse", browse)
        return opened

    monkeypatch.setenv("DISPLAY", "unused")
    return install
