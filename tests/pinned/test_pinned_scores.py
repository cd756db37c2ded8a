"""Released detectors keep the scores that they gave when they were released."""

import numpy as np
import pytest

from eegjax.scoring import built_in
from tests.pinned import make


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return make.write_recordings(tmp_path_factory.mktemp("pinned"))


@pytest.mark.parametrize("name", make.CHECKPOINTS)
def test_a_released_detector_keeps_its_scores(name, recordings, optimised):
    scores = make.scores_of(name, *recordings)
    with np.load(make.HERE / f"{name}.npz") as pinned:
        for setting, expected in pinned.items():
            assert np.isnan(expected[:, 0]).sum() == make.GAP_S
            assert np.nanmax(expected[:, 0]) - np.nanmin(expected[:, 0]) > 0.5
            np.testing.assert_allclose(scores[setting], expected, atol=1e-4, rtol=0)


def test_every_built_in_detector_is_pinned():
    assert {path.name for path in built_in.FOLDER.iterdir()} <= make.CHECKPOINTS.keys()
