from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegjax.scoring.trends import FORMAT_VERSION, FREQUENCIES_HZ, Trends


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_trends_of_each_version_keep_their_meaning(version):
    """Each file is of 25 s of a sine at 10 Hz, of amplitude 20 uV at C3-P3 and 40 at C4-P4."""
    trends = Trends.load(Path(__file__).parent / "trends" / f"v{version}.npz")
    assert (trends.groups, trends.aeeg_channels) == (("left", "right"), ("C3-P3", "C4-P4"))
    assert_allclose(trends.epochs, [[0, 10], [10, 20], [20, 25]])
    assert (np.take(FREQUENCIES_HZ, trends.spectrogram.argmax(axis=2)) == 10).all()
    assert_allclose(trends.spectrogram.sum(axis=2) / 2, [[20**2 / 2, 40**2 / 2]] * 3, rtol=0.05)
    assert_allclose(trends.aeeg, [[[40, 40], [80, 80]]] * 3, rtol=0.04)
    assert_allclose(trends.quality, 0)
