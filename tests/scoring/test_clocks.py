"""Time stamps that jump or drift, and long pauses."""

import pkgutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import eegjax
from eegjax.recordings.bridging import bridge
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Channel, Recording, Span
from eegjax.scoring.results import RecordingScores
from tests.edf_files import read_all, write_edf
from tests.scoring.archives import bursts, eeg, run_score, saved, summary, write_bursts

DAY_S = 86_400
RECORDS = np.arange(120.0)
STAMPS = {
    "jumps of 30 ms": RECORDS + 0.03 * (RECORDS // 7),
    "a jump at every record": RECORDS * 1.03,
    "jumps of 0.9 s": RECORDS + 0.9 * (RECORDS // 25),
    "jumps back": RECORDS - 0.3 * (RECORDS // 25),
    "fast": RECORDS * 1.001,
    "slow": RECORDS * 0.991,
    "jitter": RECORDS + np.append(0, np.random.default_rng(0).uniform(-0.05, 0.05, 119)),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return eegjax.detect(write_edf(tmp_path_factory.mktemp("clean") / "x.edf", eeg()))


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("kind", STAMPS)
def test_a_faulty_clock_gives_the_clean_scores_at_the_stamps_times(kind, clean, tmp_path):
    stamps = STAMPS[kind]
    found = eegjax.detect(write_edf(tmp_path / "x.edf", eeg(), record_starts_s=stamps))
    assert len(found.scores) == pytest.approx(stamps[-1] + 1, abs=1)
    record = np.abs(found.scores[:, None] - clean.scores).argmin(axis=1)
    assert_array_equal(found.channel_scores, clean.channel_scores[record])
    assert np.abs(found.scores - clean.scores[record]).max() == 0
    assert len(found.events) == len(clean.events) > 0
    for event, truth in zip(found.events, clean.events, strict=True):
        first, last = int(truth.onset_s), int(truth.onset_s + truth.duration_s) - 1
        assert event.onset_s == pytest.approx(stamps[first], abs=1)
        assert event.onset_s + event.duration_s == pytest.approx(stamps[last] + 1, abs=1)
    (warning,) = found.warnings
    assert "jump or drift" in warning


def counting(lengths_s, gaps_s, **fields):
    """A recording at 10 Hz whose samples count up from 0."""
    firsts_s = np.cumsum([0, *lengths_s])
    starts_s = firsts_s[:-1] + np.cumsum([0, *gaps_s])

    def read(channels, segment, start, stop):
        assert 0 <= start < stop <= 10 * lengths_s[segment] + 1e-6
        return np.float32(round(10 * firsts_s[segment]) + np.arange(start, stop))[:, None]

    segments = tuple(map(Span, starts_s, starts_s + lengths_s))
    return Recording("x", (Channel("Cz", 10, "uV"),), segments, read, **fields)


GAPS_S = st.sampled_from([-0.3, 0, 0.03, 0.5, 0.99, 1, 1.7, 59.5, 61.25, 3 * DAY_S + 0.1])


@given(st.lists(st.tuples(st.integers(10, 50), GAPS_S), min_size=1, max_size=8))
def test_bridging_keeps_every_sample_and_its_true_time(parts):
    lengths_s, gaps_s = [count / 10 for count, _ in parts], [gap_s for _, gap_s in parts[1:]]
    bridged = bridge(original := counting(lengths_s, gaps_s))
    segments = bridged.recording.segments
    assert len(segments) == 1 + sum(gap_s >= 1 for gap_s in gaps_s)
    assert bridged.recording.duration_s < sum(lengths_s) + 61 * len(segments)
    samples = [read_all(bridged.recording, segment=index) for index in range(len(segments))]
    assert_array_equal(np.concatenate(samples)[:, 0], np.arange(round(10 * sum(lengths_s))))

    def times_s(spans):
        return np.concatenate([a + (np.arange(round(10 * (b - a))) + 0.5) / 10 for a, b in spans])

    seconds, sources = bridged.true_seconds()
    assert (np.diff(seconds) > 0).all()
    true_s, new_s = times_s(original.segments), times_s(segments)
    assert np.isin(true_s.astype(int), seconds).all()
    assert np.abs(sources[np.searchsorted(seconds, true_s.astype(int))] + 0.5 - new_s).max() < 2


def test_a_pause_of_unknown_length_is_not_bridged():
    bridged = bridge(counting([2, 2, 2], [0.03, 0], clock_until_s=4.03))
    assert np.allclose(bridged.recording.segments, [(0, 4), (4, 6)])


@pytest.mark.parametrize("pause_s", [100.5, DAY_S + 0.25])
def test_shortening_a_pause_changes_no_score(pause_s, control, tmp_path, monkeypatch):
    stamps = np.append(np.arange(10), 10 + pause_s + np.arange(10))
    path = write_edf(tmp_path / "x.edf", bursts(20, (12, 19, 400)), record_starts_s=stamps)
    found = eegjax.detect(path, control)
    monkeypatch.setattr("eegjax.recordings.bridging.KEPT_PAUSE_S", np.inf)
    whole = eegjax.detect(path, control)
    np.testing.assert_allclose(found.scores, whole.scores, rtol=1e-6)
    assert [event[:2] for event in found.events] == [event[:2] for event in whole.events] != []


@pytest.mark.usefixtures("optimised")
def test_a_months_pause_costs_little_and_changes_nothing(archive, out):
    signals = eeg() | {f"LA{n}": x for n, x in enumerate(list(eeg().values())[:4], start=1)}
    for name, pause_s in (("short", 30), ("long", 30 * DAY_S)):
        stamps = RECORDS + pause_s * (RECORDS >= 10)
        write_edf(archive / f"{name}.edf", signals, record_starts_s=stamps)
    tracemalloc.start()
    status = run_score("builtin:dual_view", out, archive)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert status == 0
    assert peak_bytes < 30 * DAY_S * 22 * 4  # what the channels' scores alone would take
    assert sum(path.stat().st_size for path in out.rglob("*.npz")) < 100_000

    short, long = (RecordingScores.load(out / f"{x}_scores.npz") for x in ("short", "long"))
    shift_s = 30 * DAY_S - 30
    assert len(saved(out, "long")) == 30 * DAY_S + 120
    assert_array_equal(saved(out, "long")[shift_s + 40 :], saved(out, "short")[40:])
    assert [x._replace(onset_s=x.onset_s - shift_s) for x in long.events] == short.events != []
    heat, rows = long.highest_by_channel(DAY_S), saved(out, "short", "channel_score")
    assert_array_equal(heat[[0, 30]], [rows[:10].max(axis=0), rows[40:].max(axis=0)])
    assert np.isnan(heat[1:30]).all()


def test_python_gets_a_row_for_each_second_of_a_pause(clean, tmp_path, monkeypatch):
    path = write_edf(tmp_path / "x.edf", eeg(20), record_starts_s=[*range(10), *range(500, 510)])
    whole = eegjax.detect(path)
    monkeypatch.setattr("eegjax.scoring.recording_scores.MOST_PAUSE_VALUES", 0)
    assert whole.channel_scores.shape == (510, 18)
    assert_array_equal(eegjax.detect(path).channel_scores, whole.channel_scores)


def test_sensors_are_recognised_between_frequent_jumps(tmp_path):
    signals = {"K1": eeg(60)["O1"], "K2": eeg(60)["F7"], "K3": np.repeat(np.arange(60.0), 256)}
    path = write_edf(tmp_path / "x.edf", signals, record_starts_s=RECORDS[:60] * 1.03)
    assert [bool(each.objection) for each in open_recording(path).channels] == [False, False, True]


@pytest.mark.parametrize(
    "place",
    [
        "eegjax.methods.parts.timeline.Timeline.means",
        "eegjax.scoring.recording_scores.smooth",
        "eegjax.scoring.archive.overview.Overview.of",
    ],
)
def test_running_out_of_memory_fails_only_the_recording_that_did(
    place, control, archive, out, monkeypatch
):
    for name, seconds in (("a", 3), ("b", 7), ("c", 4)):
        write_bursts(archive / f"{name}.edf", seconds)
    real = pkgutil.resolve_name(place)

    def failing(first, *others):
        result = real(first, *others)
        if len(result["score"] if isinstance(result, dict) else result.score) == 7:
            raise MemoryError("Unable to allocate")
        return result

    monkeypatch.setattr(place, failing)
    assert run_score(control, out, archive) == 1
    assert [row["status"] for row in summary(out).values()] == ["ok", "failed", "ok"]
    assert "MemoryError" in summary(out)["b.edf"]["reason"]
    assert not list(out.glob("b_*"))
