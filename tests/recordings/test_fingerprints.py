import datetime
import gzip

import numpy as np
import pytest

from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.fingerprints import signal_fingerprint
from eegjax.recordings.formats import open_recording
from tests.edf_files import noise, set_field, write_edf
from tests.other_formats import write_brainvision


def of(path, **options):
    return signal_fingerprint(open_recording(path, **options), options.get("unit"))


@pytest.mark.parametrize("seconds", [10, 200])
def test_only_the_samples_count(tmp_path, seconds):
    signals = noise(["C3", "C4", "O1"], seconds)
    path = write_edf(tmp_path / "x.edf", signals)
    own = of(path)
    (tmp_path / "x.edf.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    write_brainvision(tmp_path / "x.vhdr", signals)
    notes = {"annotations": [(1, 2, "a note")], "start": datetime.datetime(1999, 1, 1)}
    pause = [*range(5), *range(9, seconds + 4)]
    jumps = np.arange(seconds) + 0.03 * (np.arange(seconds) // 3)
    for same in (
        tmp_path / "x.edf.gz",
        tmp_path / "x.vhdr",
        write_edf(tmp_path / "y.bdf", list(signals.items())[::-1], unit="mV", **notes),
        write_edf(tmp_path / "y.edf", signals, record_starts_s=pause),
        write_edf(tmp_path / "fast.edf", signals, record_starts_s=np.arange(seconds) * 1.001),
        write_edf(tmp_path / "jumps.edf", signals, record_starts_s=jumps),
    ):
        assert of(same) == own
    for field, value in (("label", "Fz"), ("physical_min", 300), ("physical_max", -100)):
        set_field(path, field, value)
    assert of(path, unit="mV", choice=ChannelChoice(("C4",))) == own

    shorter = {name: samples[:-256] for name, samples in signals.items()}
    changed = signals | {"O1": signals["O1"].copy()}
    changed["O1"][5 * 256 : 9 * 256] = 0
    others = (shorter, changed, noise(signals, seconds, seed=1))
    assert own not in {of(write_edf(tmp_path / "z.edf", each)) for each in others}


def test_recordings_that_are_flat_in_every_first_excerpt_still_differ(tmp_path):
    fingerprints = set()
    for seed in range(2):
        samples = np.zeros(600 * 256)
        samples[3 * 256 : 13 * 256] = noise(["C3"], 10, seed=seed)["C3"]
        fingerprints.add(of(write_edf(tmp_path / "x.edf", {"C3": samples})))
    assert len(fingerprints) == 2


def test_another_unit_changes_nothing_where_samples_are_at_the_limit_of_float32(shared):
    path = shared / "formats/edf/mne/test_edf_stim_channel.edf"
    assert of(path, unit="mV") == of(path)
