"""The crops that the host cuts, and the examples that the step makes of them."""

import copy
import dataclasses
import functools
import pickle

import jax
import numpy as np
import pytest
import scipy.signal

from eegjax import InputError
from eegjax.config.loading import load_config
from eegjax.datasets.splits.honest import whole
from eegjax.datasets.window_set import WindowSet
from eegjax.experiment.train.data import prepare_dataset
from eegjax.methods.channelwise import mining
from eegjax.methods.channelwise.examples import BASELINE_FRAMES, Augment, Source, make_example
from eegjax.methods.parts import sources
from eegjax.methods.registry import make_method
from eegjax.recordings.recording import time_within
from eegjax.simulator import events
from tests.methods.brief_settings import CORPUS


@pytest.fixture(scope="module")
def sampler():
    config = load_config("demo:dual_view", CORPUS)
    dataset = prepare_dataset(config)
    excerpts = [whole(dataset, index) for index in range(len(dataset.recordings))]
    method = make_method(config, dataset.preprocessing.channels)
    return method.examples(WindowSet.tile(dataset, excerpts, 2, 2))


def with_augment(sampler, **changes):
    augment = sampler.recipe.augment._replace(**changes)
    return dataclasses.replace(sampler, recipe=sampler.recipe._replace(augment=augment))


def examples_of(recipe):
    return jax.jit(jax.vmap(functools.partial(make_example, recipe)))


def read(own, region, channel, offset, length):
    own.read_into(samples := np.empty(length, np.float32), region, channel, offset)
    return samples


def test_regions_follow_the_labels_and_are_read_as_stored_in_bounded_memory(sampler, monkeypatch):
    monkeypatch.setattr(sources, "CACHE_BYTES", 2**20)
    own = copy.copy(sampler.sources)  # without what it has cached
    for region in own.seizures.regions + own.backgrounds.regions:
        edges_s = np.array([[region.start], [region.stop]]) / 256
        ictal_s = time_within(own.windows.dataset.recordings[region.recording].seizures, *edges_s)
        assert ictal_s == pytest.approx(region.is_seizure * region.length / 256, abs=0.01)
        stored = own.windows.dataset.read(*region[:4])[:, 5]
        np.testing.assert_array_equal(read(own, region, 5, 9, region.length), np.roll(stored, -9))
    assert 0 < sum(x.nbytes for x in own._pieces._pieces.values()) <= 2**20


def test_crops_depend_on_their_number_alone_in_any_process_and_buffer(sampler):
    crops, again = sampler[:48].load(), pickle.loads(pickle.dumps(sampler))
    buffer = sampler[:2].load()
    again[np.array([41, 7])].load_into(buffer)
    np.testing.assert_equal(tuple(buffer), tuple(x[[41, 7]] for x in crops))
    assert set(crops.source) == set(Source)


def test_an_example_depends_on_its_key_and_has_a_seizure_only_if_labelled(sampler, optimised):
    crops, keys = sampler[:32].load(), jax.random.split(jax.random.key(0), 32)
    make = examples_of(sampler.recipe)
    examples = jax.device_get(make(keys, crops))
    assert np.isfinite(examples.samples).all()
    assert not examples.seizure[~crops.is_seizure].any()
    assert (examples.seizure[crops.is_seizure].max(axis=1) > 0.75).mean() > 0.9
    reversed_ = make(keys[::-1], jax.tree.map(lambda x: x[::-1], crops))
    np.testing.assert_allclose(reversed_.samples[::-1], examples.samples, atol=1e-2)
    other = make(keys[::-1], crops)
    assert (np.abs(other.samples - examples.samples).max(axis=(1, 2, 3)) > 1).all()


def test_with_every_probability_at_zero_an_example_is_its_background_filtered(sampler):
    off = {key: 0.0 for key, value in Augment()._asdict().items() if isinstance(value, float)}
    plain = with_augment(sampler, **off, normal_sources=(1, 0, 0, 0))
    crops = plain[:4].load()
    examples = examples_of(plain.recipe)(jax.random.split(jax.random.key(0), 4), crops)
    signal = np.asarray(examples.samples)[:, :, BASELINE_FRAMES:].reshape(crops.background.shape)
    hz, coherence = scipy.signal.coherence(signal, crops.background, 256, nperseg=512)
    assert np.median(coherence[..., (hz > 3) & (hz < 60)], axis=-1).min() > 0.99


def test_examples_of_one_crop_read_the_same_eeg_on_other_channels(sampler, monkeypatch):
    shared, reads = with_augment(sampler, examples_per_crop=4), []
    shared[:4].load()  # the first time, the channels are surveyed too
    read_into = sources.Sources.read_into

    def noting(self, samples, region, channel, offset):
        reads.append((region, offset))
        read_into(self, samples, region, channel, offset)

    monkeypatch.setattr(sources.Sources, "read_into", noting)
    shared[:1].load()
    first, crops = set(reads), shared[:4].load()
    assert first and set(reads) == first
    assert len({x.tobytes() for x in crops.background}) == 4


def test_mining_keeps_the_background_that_scores_highest(sampler):
    def typical(places):
        rows = [read(sampler.sources, *place, 48 * 256) for place in places]
        return np.median(np.reshape(rows, (-1, 512)).std(axis=-1))

    def mined(sign):
        def loudness(frames):
            return sign * frames[:, :, BASELINE_FRAMES:].std(axis=-1)

        return mining.with_hard_negatives(sampler, loudness, steps=32).hard_negatives

    assert not any(place.region.is_seizure for place in mined(1))
    assert typical(mined(1)) > 1.5 * typical(mined(-1))


@pytest.mark.parametrize("mix", events.MIXES)
@pytest.mark.parametrize("is_seizure", [False, True])
def test_simulated_events_hold_nothing_that_preprocessing_would_have_removed(mix, is_seizure):
    for chance in np.linspace(0, 1, 20, endpoint=False):
        wave = events.EventBank(128, 45, mix).draw(chance, is_seizure)
        hz, power = scipy.signal.periodogram(wave, 128)
        assert np.isfinite(wave).all() and power[hz > 45].sum() < 1e-6 * power.sum()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("augment.noise", 1.5),
        ("augment.normal_sources", (1, 0)),
        ("augment.seizure_sources", (1, 1, 1, 1)),
        ("augment.examples_per_crop", 0),
        ("baseline.update_frames", 150),
        ("features.passband_hz", (1, 40, 30, 47)),
        ("adaptation.units", (1,)),
    ],
)
def test_a_value_that_cannot_work_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=f"model.{key}"):
        load_config("tusz:dual_view", {f"model.{key}": value})
