import numpy as np
import pytest

from eegjax.synthesis import amplifiers, grafts, waveforms

TIME_S = np.arange(4096) / 256


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME_S, dtype=np.float32)[None]


@pytest.mark.parametrize("pace", [0.5, 1, 1.3])
def test_a_change_of_pace_multiplies_a_frequency(pace):
    source = tone(4)[:, : grafts.source_length(2000, pace)]
    changed = grafts.change_pace(source, pace, 2000)
    np.testing.assert_allclose(changed, tone(4 * pace)[:, :2000], atol=0.005)


def test_the_level_is_a_deviation_that_ignores_drift_mains_and_a_short_loss():
    noise = np.random.default_rng(0).normal(0, 10, (20, 4096)).astype(np.float32)
    spoilt = noise + 5000 + 10 * TIME_S + 10 * tone(50)
    spoilt[:, :100] = np.nan
    assert grafts.level(spoilt, 256).mean() == pytest.approx(10, rel=0.1)
    assert np.isnan(grafts.level(np.zeros((1, 4096)), 256))


def test_a_graft_replaces_its_share_of_the_host_and_leaves_no_step():
    host, curve = (
        np.full((2, 4096), 4, np.float32),
        grafts.envelope(np.random.default_rng(0), 2000, 256),
    )
    grafts.graft(host, np.full((2, 2000), 10, np.float32), 1000, curve, host_share=0.25)
    assert host[0, [999, 2000, 3000]].tolist() == [4, 11, 4]
    assert np.abs(np.diff(host)).max() < 0.2


def test_amplifiers_differ_and_all_keep_a_rhythm():
    outputs = [amplifiers.amplify(np.random.default_rng(n), tone(6) + 9, 256)[0] for n in range(20)]
    assert {np.abs(np.fft.rfft(x)).argmax() / 16 for x in outputs} == {6}
    assert np.std([x.std() for x in outputs]) > 0.03


@pytest.mark.parametrize("is_seizure", [False, True])
def test_every_kind_of_waveform_is_finite_and_of_unit_power(is_seizure):
    for number in range(3 * len(waveforms.SEIZURES if is_seizure else waveforms.MIMICS)):
        assert waveforms._variant(number, is_seizure).std() == pytest.approx(1, abs=1e-3)
