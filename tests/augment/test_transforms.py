import jax
import numpy as np
import pytest
import scipy.signal
import scipy.stats

from eegjax.augment import filters, mixing
from eegjax.augment.random import Random

TIME_S = np.arange(4096) / 256


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME_S, dtype=np.float32)[None]


def for_many_keys(function, count=200):
    keys = jax.random.split(jax.random.key(0), count)
    return jax.device_get(jax.jit(jax.vmap(lambda key: function(Random(key))))(keys))


def test_draws_have_their_distributions_and_are_independent():
    def draws(random):
        return random.uniform(2, 5), random.normal(1, 3), random.uniform(shape=(300,))

    uniform, normal, many = for_many_keys(draws, 2000)
    assert scipy.stats.kstest(uniform, "uniform", (2, 3)).pvalue > 0.01
    assert scipy.stats.kstest(normal, "norm", (1, 3)).pvalue > 0.01
    correlations = np.corrcoef([uniform, normal, *many.T[:4]]) - np.eye(6)
    assert np.abs(correlations).max() < 0.08


@pytest.mark.parametrize("speed", [0.5, 1, 1.25, 1.31])
def test_time_stretching_is_linear_interpolation(speed):
    signal = np.random.default_rng(0).normal(size=(2, 4096)).astype(np.float32)
    stretched = jax.jit(lambda x: mixing.time_stretch(x, speed, 7, 2000, 1.5))(signal)
    positions = 7 + round(16 * speed) / 16 * np.arange(2000)
    expected = [np.interp(positions, np.arange(4096), row) for row in signal]
    np.testing.assert_allclose(stretched, expected, atol=1e-5)


def test_a_shift_is_a_roll():
    signal = np.arange(20.0).reshape(2, 10)
    for samples in (3, -4):
        np.testing.assert_equal(
            np.asarray(mixing.shift(signal, samples, 8)), np.roll(signal, samples, 1)[:, :8]
        )


def test_the_level_ignores_drift_mains_and_a_short_loss():
    noise = np.random.default_rng(0).normal(0, 10, (20, 4096)).astype(np.float32)
    spoilt = noise + 5000 + 10 * TIME_S + 10 * tone(50)
    spoilt[:, :100], spoilt[0] = np.nan, np.nan
    levels = jax.jit(mixing.level, static_argnums=1)(spoilt, 256)
    assert levels[1:].mean() == pytest.approx(10, rel=0.1)
    assert levels[0] == 0


def test_a_mix_replaces_its_share_of_the_background_and_leaves_no_step():
    def mixed(random):
        curve = mixing.envelope(random, 1000.0, 3000.0, 4096, 256)
        return mixing.mix(np.full((1, 4096), 4.0), np.full((1, 4096), 10.0), curve, 0.25)[0]

    signals = for_many_keys(mixed, 20)
    assert (signals[:, [999, 2000, 3000]] == [4, 11, 4]).all()
    assert np.abs(np.diff(signals)).max() < 0.2


def test_an_event_lies_within_its_room_and_fills_it_as_often_as_asked():
    start, stop = for_many_keys(lambda random: mixing.place(random, 9000, 4096, 256, 0, 0.3), 2000)
    assert ((start >= 0) & (stop <= 4096) & (stop - start >= 2047)).all()
    assert (stop - start == 4096).mean() == pytest.approx(0.3, abs=0.03)


def test_filters_differ_keep_a_rhythm_and_cut_high_frequencies_as_often_as_asked():
    signal = tone(6) + tone(120) + 9
    outputs = for_many_keys(lambda random: filters.random_filter(random, signal, 256, 0.7)[0])
    hz, power = scipy.signal.periodogram(outputs, 256, detrend=False)
    assert set(hz[power[:, hz < 100].argmax(axis=1)]) == {6}
    assert outputs.std(axis=1).std() > 0.03
    unfiltered = for_many_keys(lambda random: filters.random_filter(random, signal, 256, 0)[0])
    assert (np.abs(outputs - unfiltered).max(axis=1) > 1e-3).mean() == pytest.approx(0.7, abs=0.1)
