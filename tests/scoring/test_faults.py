import random
import signal
import time

import pytest

from tests.edf_files import noise, write_edf
from tests.scoring.archives import (
    PAIRS,
    contents,
    reported,
    run_score,
    save_control,
    summary,
    write_bursts,
)
from tests.scoring.processes import start_score, status_of

COUNT = 40
FILES_EACH = 5  # scores, events, overview, trends and record


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    for number in range(COUNT):
        seconds, events = 900 if number == 20 else 12, [(2, 9, 400)] * (number % 8 == 0)
        write_bursts(folder / f"{number // 10}/{number}.edf", seconds, *events, seed=number)
    return folder


@pytest.fixture(scope="module")
def undisturbed(control, ward, tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    assert run_score(control, out, ward) == 0
    return contents(out)


def finished(out):
    """Each record with its time of writing."""
    return {path.name: path.stat().st_mtime_ns for path in out.glob(".eegjax/*.json")}


def assert_only_whole_files(out, undisturbed):
    visible = {name: x for name, x in contents(out).items() if not name.endswith(".partial")}
    assert visible.items() <= undisturbed.items()


def assert_a_rerun_completes(control, ward, out, undisturbed):
    before = finished(out)
    assert run_score(control, out, ward) == 0
    assert before.items() <= finished(out).items()
    assert contents(out) == undisturbed
    assert not list(out.rglob("*.partial"))


def test_sigterm_keeps_and_reports_what_is_finished(control, ward, out, undisturbed):
    process = start_score(control, out, ward, signal_at=(signal.SIGTERM, 7 * FILES_EACH + 2))
    assert status_of(process) == 143
    assert [row["status"] for row in summary(out).values()] == ["ok"] * 7 + ["pending"] * 33
    assert len(reported(out)) == COUNT
    assert not list(out.rglob("*.partial"))
    assert_a_rerun_completes(control, ward, out, undisturbed)


def test_sigkill_at_any_moment_loses_nothing_finished(control, ward, out, undisturbed):
    chance = random.Random(0)
    for moment in (*chance.sample(range(FILES_EACH), FILES_EACH), "by the clock", "the report"):
        before = finished(out)
        if moment == "by the clock":
            process = start_score(control, out, ward)
            while process.is_alive() and len(finished(out)) == len(before):
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.01))
            process.kill()
        elif moment == "the report":
            process = start_score(control, out, ward, signal_at=(signal.SIGKILL, "report.html"))
        else:
            nth = chance.randint(1, 3) * FILES_EACH + moment + 1
            process = start_score(control, out, ward, signal_at=(signal.SIGKILL, nth))
        assert status_of(process) == -signal.SIGKILL
        assert before.items() <= finished(out).items()
        assert_only_whole_files(out, undisturbed)
    assert list(out.glob(".*.partial"))
    assert_a_rerun_completes(control, ward, out, undisturbed)


def test_a_full_disk_stops_the_run_and_loses_nothing_finished(control, ward, out, undisturbed):
    assert status_of(start_score(control, out, ward, largest_file=8000)) == 2
    assert len(finished(out)) == 20
    assert_only_whole_files(out, undisturbed)
    assert_a_rerun_completes(control, ward, out, undisturbed)


def test_no_summary_outlives_the_results_that_it_tells_of(control, archive, out):
    write_bursts(archive / "x.edf", 2)
    run_score(control, out, archive)
    other = save_control(out.parent / "other", threshold=1)
    status_of(start_score(other, out, archive, signal_at=(signal.SIGKILL, 3)))
    assert set(contents(out)) == {"x_scores.npz", "x_events.tsv"}


def test_fifty_bad_files_in_a_thousand_each_have_their_reason(control, archive, out, capsys):
    def content(signals):
        return write_edf(out.parent / "x.edf", signals).read_bytes()

    good = content(noise(PAIRS[:1], 1))  # each has a warning too, of the missing channel
    faults = {
        "is empty": b"",
        "header": good[:300],
        "EDF": b"A letter to the ward. " * 40,
        "channels needed": content(noise(["ECG"], 1)),
        "flat": content({name: [0] * 256 for name in PAIRS}),
    }
    bad = {f"{n}.edf": list(faults)[n // 20 % 5] for n in range(0, 1000, 20)}
    for name in (f"{n}.edf" for n in range(1000)):
        (archive / name).write_bytes(faults[bad[name]] if name in bad else good)
    assert run_score(control, out, archive) == 1
    rows = summary(out)
    assert len(rows) == 1000
    assert {name for name, row in rows.items() if row["status"] != "ok"} == set(bad)
    assert all(fault in rows[name]["reason"] for name, fault in bad.items())
    assert all(
        reported_row["reason"] == rows[n]["reason"] for n, reported_row in reported(out).items()
    )
    assert len(list(out.glob("*_events.tsv"))) == 950
    assert len(capsys.readouterr().err.splitlines()) < 15
