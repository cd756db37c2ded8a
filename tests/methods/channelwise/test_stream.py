"""The pure step: its state, its blocks, and its batches."""

import functools
import json
import shutil

import jax
import numpy as np
import pytest
from etils import epath
from hypothesis import given, settings
from hypothesis import strategies as st

from eegjax.checkpoints import store
from eegjax.config import make_config
from eegjax.config.keys import flatten
from eegjax.methods.channelwise import baseline, spec, stream
from eegjax.methods.channelwise.pooling import pool_channels
from eegjax.scoring import built_in
from eegjax.scoring.detector import Detector
from eegjax.simulator import simulate_recording
from tests.methods.lowered_products import rounded_products
from tests.pinned.make import CHECKPOINTS

CHANNELS, FRAMES = 3, 110
LAYOUT = stream.Layout(channels=4, frames=50, channels_at_once=2)


@pytest.fixture(scope="module")
def detector():
    """The adapted one, with a baseline that moves on often enough for a short test."""
    arrays, description = Detector.load(CHECKPOINTS["adapted"]).contents()
    description["config"]["model"]["baseline"] |= {"update_frames": 16, "history_groups": 6}
    return Detector.from_contents(arrays, description)


@pytest.fixture(scope="module")
def step(detector):
    return jax.jit(functools.partial(stream.step, detector.method, LAYOUT, detector.variables))


@pytest.fixture(scope="module")
def frames():
    signal = simulate_recording(7, 2, 1, 2 * FRAMES, seizures=1).signal
    return np.diff(signal)[:, :CHANNELS].T.reshape(CHANNELS, FRAMES, 512).astype(np.float32)


def start(detector, channels=CHANNELS):
    usual = detector.method.initial_baseline(detector.variables, {}, channels)
    return stream.init_state(detector.method, LAYOUT, channels, *usual)


def block_of(frames, is_last=False):
    rows = np.full((LAYOUT.channels * LAYOUT.frames, 512), np.nan, np.float32)
    rows[: frames.size // 512] = frames.reshape(-1, 512)
    return stream.Block(rows, np.int32(frames.shape[1]), np.array(is_last))


def scored(step, state, frames, sizes, between=lambda state: state):
    parts, first = [], 0
    while first < frames.shape[1]:
        stop = first + sizes[len(parts) % len(sizes)]
        state, scores = step(state, block_of(frames[:, first:stop], stop >= frames.shape[1]))
        parts.append(np.column_stack([scores.score, scores.channel_score])[: scores.count])
        state, first = between(state), stop
    return np.vstack(parts)


@settings(max_examples=8)
@given(st.lists(st.integers(0, LAYOUT.frames), max_size=5).map(lambda sizes: [7, *sizes]))
def test_the_size_of_the_blocks_does_not_change_the_scores(detector, step, frames, sizes):
    expected = scored(step, start(detector), frames, [LAYOUT.frames])
    assert expected.shape == (FRAMES, 1 + LAYOUT.channels)
    assert np.ptp(expected[:, 0]) > 0.5
    np.testing.assert_allclose(scored(step, start(detector), frames, sizes), expected, atol=1e-5)


def test_a_state_that_is_saved_and_restored_carries_on_as_before(detector, step, frames, tmp_path):
    def through_a_checkpoint(state):
        store.save(epath.Path(tmp_path / "state"), state._asdict(), {})
        return stream.State(**store.load(epath.Path(tmp_path / "state"))[0])

    np.testing.assert_array_equal(
        scored(step, start(detector), frames, [40], through_a_checkpoint),
        scored(step, start(detector), frames, [40]),
    )


def test_a_flush_gives_the_frames_that_waited_and_leaves_the_state_usable(detector, step, frames):
    state, first = step(start(detector), block_of(frames[:, :50]))
    flush = functools.partial(stream.flush, detector.method, LAYOUT, detector.variables)
    _, rest = jax.jit(flush)(state)
    assert 0 < first.count == 50 - rest.count
    expected = scored(step, start(detector), frames[:, :50], [50])[first.count :, 0]
    np.testing.assert_allclose(rest.score[: rest.count], expected, atol=1e-5)


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
@pytest.mark.parametrize("name", ["adapted", "label_free"])
def test_a_batch_lowers_for_accelerators_with_no_product_rounded(name, platform):
    detector, layout = Detector.load(CHECKPOINTS[name]), stream.Layout(4, 152)
    method = detector.method
    state = stream.init_state(method, layout, 3, np.empty((0, 1, method.band_count)), False)
    block = stream.Block(np.zeros((4 * 152, method.window), np.float32), np.int32(1), np.True_)
    batch = jax.tree.map(lambda x: np.stack([x, x]), (state, block))
    step = jax.vmap(functools.partial(stream.step, method, layout), (None, 0, 0))
    traced = jax.jit(step, keep_unused=True).trace(detector.variables, *batch)
    rounded, count = rounded_products(traced.lower(lowering_platforms=(platform,)), False)
    assert (rounded, count > 10) == ([], True)


@pytest.mark.parametrize("method", ["dual_view", "masked_transformer"])
def test_a_checkpoint_stores_every_value_of_the_spec_and_an_old_one_gets_them(method):
    name = {"masked_transformer": "label_free"}.get(method, method)
    assert "baseline" not in store.describe(built_in.FOLDER / name)["config"]["model"]
    stored = flatten(Detector.load(f"builtin:{name}").contents()[1]["config"]["model"])
    assert stored.keys() == flatten(make_config(method, {}).model).keys()
    for section in (spec.Baseline, spec.Context, spec.Pooling):
        assert {f"{section.__name__.lower()}.{key}" for key in section._fields} <= stored.keys()


def test_a_detector_follows_its_checkpoint_and_not_todays_defaults(tmp_path, monkeypatch):
    Detector.load(CHECKPOINTS["spectral"]).save(epath.Path(tmp_path / "saved"))
    edited = shutil.copytree(tmp_path / "saved", tmp_path / "edited") / store.DESCRIPTION
    description = json.loads(edited.read_text())
    description["config"]["model"]["pooling"]["channels"] = 5
    edited.write_text(json.dumps(description))
    monkeypatch.setattr(spec.Pooling.__new__, "__defaults__", (0,) * len(spec.Pooling._fields))
    saved, changed = (Detector.load(tmp_path / name).method.pooling for name in ("saved", "edited"))
    assert (saved.channels, changed) == (3, saved._replace(channels=5))


def test_the_quantile_on_a_device_is_numpys():
    values = np.random.default_rng(0).normal(size=(40, 31, 3)).astype(np.float32).round(1)
    values[np.arange(31) < np.arange(40)[:, None]] = np.nan  # so the last rows have no group
    found = np.asarray(jax.jit(baseline.quantile, static_argnums=1)(values, 0.25))
    np.testing.assert_array_equal(found, baseline.quantile(values, 0.25))
    np.testing.assert_array_equal(found[2, 0], np.quantile(values[2, 2:], 0.25, axis=0))
    assert np.isnan(found[31:]).all()


def test_pooling_averages_the_highest_logits_and_skips_channels_without_one():
    logits = np.random.default_rng(0).normal(size=(20, 50)).astype(np.float32)
    pool = jax.jit(functools.partial(pool_channels, spec=spec.Pooling()))
    third, second, first = np.sort(logits, axis=0)[-3:]
    expected = (np.minimum(first, second + 1) + second + third) / 3
    np.testing.assert_allclose(pool(logits), expected, atol=1e-6)
    padded = np.vstack([logits[:5], np.full((15, 50), np.nan, np.float32)])
    np.testing.assert_allclose(pool(padded), pool(logits[:5]), atol=1e-6)
    assert np.isnan(pool(padded[5:])).all()
