import jax
import numpy as np
import pytest
import scipy.fft

from eegjax.methods.channelwise import features, spec


def views_of(frames, rate_hz):
    return jax.jit(lambda x: features.views_of(x, rate_hz, spec.Views()))(frames)


@pytest.mark.parametrize("length", [512, 251])
def test_the_even_and_odd_parts_add_up_to_scipys_transforms(length):
    frames = np.random.default_rng(0).normal(0, 30, (3, length)).astype(np.float32)
    found, shape, bands = views_of(frames, length / 2)
    hz = np.arange(length) / 4
    terms = scipy.fft.dct(frames.astype(float)) / (2 * length) * np.sqrt(hz)
    gain = np.interp(hz, (0.25, 1, 40, 47), (0, 1, 1, 0))
    waveform = scipy.fft.dct((terms * gain)[:, :192], 3) / 2
    np.testing.assert_allclose(found, waveform / waveform.std(axis=1)[:, None], atol=1e-4)
    taper = np.sin(np.pi * (np.arange(192) + 0.5) / 192)
    power = np.abs(np.fft.rfft(waveform * taper) / 192) ** 2
    np.testing.assert_allclose(
        shape[:, :23] / shape[:, :1], power[:, 1:24] / power[:, 1:2], rtol=2e-3
    )
    if length == 512:
        high = np.mean(terms[:, (hz >= 66) & (hz < 74)] ** 2, axis=1) / 4
        np.testing.assert_allclose(bands[:, -2], np.log(high), atol=1e-2)
        np.testing.assert_allclose(bands[:, 2], np.log(power[:, 7:11].mean(1)), atol=1e-2)


@pytest.mark.parametrize("rate_hz", [128, 256, 400])
def test_the_views_show_a_tone_and_neither_mains_nor_an_offset(rate_hz):
    def tone(hz, count):
        return np.cos(2 * np.pi * hz * (np.arange(count) + 0.5) * 2 / count)

    frames = [tone(7, 2 * rate_hz) + 3 * tone(50, 2 * rate_hz) + 1e3, np.full(2 * rate_hz, 0.1)]
    waveform, shape, bands = views_of(np.array(frames), rate_hz)
    np.testing.assert_allclose(waveform[0], 2**0.5 * tone(7, 192), atol=0.01)
    assert spec.Views().bin_edges_hz[np.argmax(shape[0])] == 7
    assert np.isnan(bands[1]).all()
