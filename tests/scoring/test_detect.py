import csv
import datetime
import subprocess
import sys

import mne
import numpy as np
import pytest
from matplotlib import pyplot

import eegjax
from eegjax import score
from tests.edf_files import write_edf
from tests.scoring.archives import bursts, eeg, run_score, saved, true_seizure


def as_raw(signals, **options):
    info = mne.create_info(list(signals), 256, "eeg")
    return mne.io.RawArray(np.array(list(signals.values())) * 1e-6, info, verbose=False, **options)


def test_importing_eegjax_imports_nothing_heavy():
    check = "import sys, eegjax; eegjax.InputError; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_built_in_detector_finds_the_same_from_a_file_a_raw_and_the_command(archive, out):
    path = write_edf(archive / "x.edf", eeg())
    found = eegjax.detect(path)
    start_s, stop_s = true_seizure()
    assert any(e.onset_s < stop_s and e.onset_s + e.duration_s > start_s for e in found.events)
    assert score.main([str(path), f"--out={out}"]) == 0
    np.testing.assert_allclose(found.scores, saved(out, "x"), atol=1e-5)
    onset_s, duration_s, confidence, _ = found.events[0]
    assert confidence == pytest.approx(found.scores[int(onset_s) :][: int(duration_s)].mean())
    first_table = (out / "x_events.tsv").read_text()
    assert f"\tsz\t{confidence:.2f}\t" in first_table
    assert score.main([str(path), f"--out={out}", f"--threshold={found.threshold + 1e-9}"]) == 0
    assert (out / "x_events.tsv").read_text() == first_table
    np.testing.assert_allclose(eegjax.detect(as_raw(eeg())).scores, found.scores, atol=1e-4)

    calm = write_edf(archive / "calm.edf", {name: 3 * x for name, x in eeg(20).items()})
    raw_calm = mne.io.read_raw_edf(calm, verbose=False)
    own, same = (eegjax.detect(path, baseline=each).scores for each in (calm, raw_calm))
    np.testing.assert_allclose(own, same, atol=1e-4)
    assert not np.allclose(own, found.scores, atol=1e-4)


@pytest.mark.parametrize("date", [None, datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)])
def test_annotations_land_on_the_events_samples(control, date):
    raw = as_raw(bursts(40, (15, 25, 400)), first_samp=1000).set_meas_date(date).crop(5)
    raw.set_annotations(eegjax.detect(raw, control).to_annotations())
    events, names = mne.events_from_annotations(raw, verbose=False)
    assert (list(names), raw.annotations.duration.tolist()) == (["seizure"], [10])
    assert events[0, 0] == 1000 + 15 * 256


def test_bad_channels_are_not_used_and_the_raw_is_left_alone(control):
    raw = as_raw(bursts(20, (5, 15, 400)))
    raw.info["subject_info"] = {"his_id": "17"}
    (event,) = eegjax.detect(raw, control).events
    assert (event.channels[0], event.confidence) == ("F7-T3", None)
    raw.info["bads"] = ["F7-T3"]
    found = eegjax.detect(raw, control)
    assert (found.events, len(found.to_annotations())) == ([], 0)
    assert "F7-T3" in found.warnings[0]
    assert (raw.info["subject_info"]["his_id"], len(raw.ch_names)) == ("17", 2)


def test_the_plot_shows_the_score_the_event_and_the_channels(control):
    found = eegjax.detect(as_raw(bursts(20, (5, 15, 400))), control)
    figure = found.plot()
    pyplot.close(figure)
    above, below = figure.axes[:2]
    np.testing.assert_array_equal(above.lines[0].get_ydata(), found.scores)
    assert [(span.get_x(), span.get_width()) for span in above.patches] == [(5, 10)]
    np.testing.assert_array_equal(below.images[0].get_array(), found.channel_scores.T)


def test_wrong_input_raises_input_error(control, archive):
    raw = as_raw(bursts(2))
    for arguments, message in [
        ((archive / "absent.edf", control), "no such file"),
        ((np.zeros((2, 256)), control), "a path or an MNE Raw"),
        ((raw, ""), "path is empty"),
        ((raw, archive / "absent"), "no such checkpoint"),
        ((raw, control, raw), "takes no baseline"),
    ]:
        with pytest.raises(eegjax.InputError, match=message):
            eegjax.detect(*arguments)


def test_the_table_at_a_threshold_has_what_the_command_writes(control, archive, out):
    path = write_edf(archive / "x.edf", bursts(90, (10, 25, 900), (60, 75, 300)))
    assert len(eegjax.detect(path, control).events) == 2
    table = eegjax.detect(path, control, threshold=200).to_table()
    run_score(control, out, path, "--threshold=200")
    (row,) = csv.DictReader((out / "detections.csv").read_text().splitlines())
    for column in ("onset", "duration", "clock_start", "clock_end", "channels"):
        assert list(map(str, table[column])) == [row[column]]
    assert table["peak"] == pytest.approx([float(row["peak"])], rel=1e-3)
    assert eegjax.detect(path, control, threshold=1e6).to_table() == {name: [] for name in table}
    with pytest.raises(eegjax.InputError, match="finite"):
        eegjax.detect(path, control, threshold=float("nan"))
