import jax
import numpy as np
import pytest
import scipy.signal
import scipy.stats

import eegjax
from eegjax.config.loading import load_config
from eegjax.datasets.splits.honest import whole
from eegjax.datasets.window_set import WindowSet
from eegjax.methods.channelwise import features, spec
from eegjax.methods.channelwise.masked import Rows
from eegjax.methods.registry import make_method
from eegjax.models.masked_autoencoder import SMALLEST_SPREAD
from tests.edf_files import write_edf
from tests.runs import small_dataset
from tests.scoring.archives import eeg

FRAMES, REACH = 37, 8


@pytest.fixture(scope="module")
def built():
    settings = {"model.layers": 1, "model.width": 8, "model.feed_forward": 8}
    method = make_method(load_config("demo", settings), ("a",))
    return method, jax.device_get(jax.jit(method.init)(jax.random.key(0)))


@pytest.fixture(scope="module")
def corpus():
    config, dataset = small_dataset("masked_transformer")
    method = make_method(config, dataset.preprocessing.channels)
    excerpts = [whole(dataset, index) for index in range(len(dataset.recordings))]
    return method, WindowSet.tile(dataset, excerpts, 2, 2)


def some_rows(method, *leading):
    rng, bands = np.random.default_rng(0), len(method.bands)
    values, usual = rng.standard_normal((2, *leading, FRAMES, bands + 2), np.float32)
    shape = np.zeros((*leading, FRAMES, bands), np.float32)
    usual[..., -2] = 1  # it has a baseline
    return Rows(values, usual, shape, np.ones((*leading, FRAMES), np.int32))


@pytest.mark.parametrize(("rate_hz", "seconds"), [(128, 2), (400, 1)])
def test_bands_follow_scipys_spectrum_at_any_gain_and_offset(rate_hz, seconds):
    noise = np.random.default_rng(0).standard_normal((400, rate_hz * seconds))
    signal = scipy.signal.lfilter([1], [1, -0.5], noise)
    bands = features.bands_below(0.45 * rate_hz, spec.Bands())
    frames = np.float32([signal, 30 * signal + 500, np.full_like(signal, 7)])
    plain, loud, flat = np.asarray(
        jax.jit(lambda x: features.band_features_of(x, rate_hz, bands, spec.Bands()))(frames)
    )
    hz, density = scipy.signal.periodogram(signal, rate_hz, "cosine")
    expected = [np.interp(np.linspace(*x), hz, hz * density.mean(axis=0)).mean() for x in bands]
    ratio = np.exp(plain[:, 2:]).mean(axis=0) / expected
    np.testing.assert_allclose(ratio[1:], ratio[-1], rtol=0.1)  # the lowest holds part of the mean
    np.testing.assert_allclose(loud - plain - np.r_[0, 0, [np.log(900)] * len(bands)], 0, atol=0.02)
    assert np.isnan(flat[:, 2:]).all()


def test_no_variable_is_predicted_from_its_own_set_at_any_time(built):
    method, variables = built
    rows, sets = some_rows(method, 1), method.sets
    residuals = jax.jit(method.residuals)
    before = residuals(variables, rows)[0]
    for chosen in range(method.set_count):
        values = rows.values.copy()
        values[0, 20, sets == chosen] += 3
        is_changed = np.array(residuals(variables, rows._replace(values=values))[0] != before)
        own = is_changed[:, sets == chosen]
        assert own[20].all() and own.sum() == own[20].sum()
        seen_from = np.flatnonzero(is_changed.any(axis=1))
        assert seen_from.tolist() == list(range(20 - REACH, 20 + REACH + 1))


def test_residuals_depend_on_neither_position_nor_another_stretch(built):
    method, variables = built
    rows, residuals = some_rows(method, 1), jax.jit(method.residuals)
    rows.segments[:, 21:] = 2
    moved = Rows(*(np.roll(x, 3, axis=1) for x in rows))
    moved.values[:, 24:] += 1
    np.testing.assert_allclose(
        residuals(variables, moved)[0, 3:24], residuals(variables, rows)[0, :21], atol=1e-4
    )


def test_the_masked_loss_is_a_normal_likelihood_of_hidden_entries(built):
    method, variables = built
    filler = jax.tree.map(np.zeros_like, variables["params"]["filler"])
    rows = some_rows(method, 4, 2)
    rows.values[:] = 1.5
    rows.values[:, :, :10], rows.usual[:, :, :10] = 100, 0  # frames that were lost
    keys = jax.random.split(jax.random.key(0), 4)
    loss = jax.jit(method.masked_loss)({"params": {"filler": filler}}, rows, keys)
    expected = -scipy.stats.norm.logpdf(1.5, 0, np.log(2) + SMALLEST_SPREAD)
    np.testing.assert_allclose(loss, expected, rtol=1e-5)


def test_no_sample_of_a_labelled_seizure_reaches_an_example(corpus, monkeypatch):
    (method, windows), read = corpus, WindowSet.read

    def without_seizures(self, recording, segment, start, stop):
        samples = read(self, recording, segment, start, stop).copy()
        for span in np.array(self.dataset.recordings[recording].seizures) * method.rate_hz:
            first, last = np.clip(span.round().astype(int) - start, 0, len(samples))
            samples[first:last] = 1e6
            replaced.append(last - first)
        return samples

    def examples():
        return method.examples(method.select(windows)).at_most(64).load()

    as_recorded, replaced = examples(), []
    monkeypatch.setattr(WindowSet, "read", without_seizures)
    np.testing.assert_equal(tuple(examples()), tuple(as_recorded))
    assert sum(replaced) > 0
    assert as_recorded.is_seizure.any()


def test_only_one_patients_detector_keeps_a_baseline_and_short_clips_use_it(corpus):
    method, windows = corpus
    baseline = np.full((18, 1, len(method.bands)), np.nan)
    variables, normal = {"params": {}, "baseline": baseline}, windows.normal()
    assert np.isnan(method.fit(variables, normal, normal)["baseline"]).all()
    own = normal[normal.cases == normal.cases[0]]
    variables = method.fit(variables, own, own)
    assert np.isfinite(variables["baseline"]).all()
    for channels, stand_in in ((18, "the one patient"), (5, "other patients")):
        usual, is_given = method.initial_baseline(variables, {}, channels)
        assert (np.isfinite(usual).all(), is_given) == (channels == 18, False)
        assert stand_in in method.baseline_notes(variables, {}, channels, True)[0]


def test_the_shipped_weights_find_a_real_seizure_and_pass_healthy_eeg(shared):
    def events(path):
        return eegjax.detect(shared / "data" / path, checkpoint="builtin:label_free").events

    found = events("chbmit/chb10/chb10_04.edf")  # whose first 65 s are a seizure
    assert sum(event.duration_s for event in found) > 65 / 2
    assert max(event.onset_s + event.duration_s for event in found) < 70
    assert not events(next((shared / "data/healthy").rglob("Subject00_1.edf")))


def test_the_shipped_weights_ignore_channel_order_and_where_a_block_ends(tmp_path):
    def scores(name, signals):
        path = write_edf(tmp_path / f"{name}.edf", signals)
        return eegjax.detect(path, checkpoint="builtin:label_free", baseline=baseline).scores

    signals = {f"A{n}": np.resize(x, 400 * 256) for n, x in enumerate(list(eeg().values())[:5], 1)}
    start = {name: x[: len(x) // 8] for name, x in signals.items()}
    baseline = write_edf(tmp_path / "baseline.edf", start)
    whole = scores("whole", signals)
    cut = len(signals["A1"]) // 4
    later = scores("later", {name: x[cut:] for name, x in reversed(signals.items())})
    assert whole.std() > 0
    np.testing.assert_allclose(later[70:], whole[170:], rtol=0.02)


def test_a_short_row_attends_as_the_start_of_a_long_one_does(built):
    method, variables = built
    rows, residuals = some_rows(method, 2), jax.jit(method.residuals)
    rows.segments[:, 24:] = 0
    short = residuals(variables, Rows(*(x[:, :24] for x in rows)))
    np.testing.assert_allclose(short, residuals(variables, rows)[:, :24], atol=1e-4)
