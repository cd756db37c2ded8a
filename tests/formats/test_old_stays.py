from pathlib import Path

import numpy as np
import pytest

from eegjax.scoring.results import RecordingScores
from eegjax.scoring.series_scores import FORMAT_VERSION, SeriesScores

FOLDER = Path(__file__).parent / "stays"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stay_of_each_version_can_be_resumed(version):
    """Each is of one channel of noise, in files of 20 and 980 s, scored by builtin:dual_view."""
    scores = SeriesScores.load(FOLDER / f"v{version}.npz")
    assert [each.reading.channels_used for each in scores.files] == ["C3-P3"] * 2
    assert scores.timeline["channel_score"].shape == (1000, 1)
    (point,) = scores.points
    assert point.settled_s == 2 * (point.scored - 1) < point.read_until_s < 1000
    np.testing.assert_allclose(point.score, scores.timeline["score"][point.settled_s], 1e-5)
    assert np.isfinite(point.history).any()


def test_a_joined_files_scores_keep_their_part_of_an_event():
    """The file starts at 20.5 s of its stay, whose one event lasts from 10 to 22 s."""
    scores = RecordingScores.load(FOLDER / "v1_scores.npz")
    assert [each[:2] for each in scores.events] == [(0, 1.5)]
