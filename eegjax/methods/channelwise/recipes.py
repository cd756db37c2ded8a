"""The members' defaults and presets: the values in which they differ."""

from eegjax.methods.channelwise import spec
from eegjax.methods.channelwise.examples import Amplitudes, Augment
from eegjax.methods.method import Settings

# For all of TUSZ on 8 accelerators. Widths are multiples of a matrix unit's 128.
LARGE: Settings = {
    "train.precision": "bfloat16",
    "train.batch_size": 512,
    "train.learning_rate": 2e-3,
    "train.passes": 30,
    "model.augment.examples_per_crop": 4,  # reading a corpus that no cache holds is the host's cost
}

DUAL_VIEW_OPTIONS: Settings = {"width": 48, "dropout": 0.1, "mining_steps": 1200} | spec.as_options(
    features=spec.Views(),
    baseline=spec.Baseline(),
    context=spec.Context(),
    pooling=spec.Pooling(high_gamma_bands=2),
    adaptation=spec.Adaptation(),
    augment=Augment(),
)
DUAL_VIEW_SETTINGS: Settings = {
    "preprocessing.rate_hz": 256,
    "preprocessing.highpass_hz": 0,
    "preprocessing.lowpass_hz": 0,
    "train.steps": 3600,
    "train.learning_rate": 7e-3,
    "train.validate_every": 1200,
    "train.checkpoint_every": 600,
}
DUAL_VIEW_PRESETS: dict[str, Settings] = {
    "small": {"model.width": 24, "model.mining_steps": 0, "train.steps": 300},
    "large": {**LARGE, "model.width": 384, "model.mining_steps": 6000},
}
DUAL_VIEW_AMPLITUDES = Amplitudes((1.1, 0.5), 1.4, 2.5, (0.5, 1), 0.12, artefacts_follow_event=True)

_MASKED_AUGMENT = Augment(
    seizure=0.35,
    artefact_in_seizure=0.2,
    second_artefact=0.0,
    steady_artefact=0.0,
    brief=0.25,
    filled=0.4,
    low_voltage=0.0,
    burst_suppression=0.0,
    gain_jump=0.0,
    mirrored=0.0,
    own_baseline=0.3,
    no_baseline=0.06,
    time_stretch=0.0,
)
# These are no keys. It sees no real seizure, and the probability of an artefact is `mimic_share`.
SIMULATED_ONLY: Settings = {"seizure_sources": (0, 0, 0, 1), "normal_sources": (1, 0, 0, 0)}
_NO_KEYS = {f"augment.{key}" for key in (*SIMULATED_ONLY, "artefact", "slowed", "hastened")}
_MASKED_SPEC = spec.as_options(
    features=spec.Bands(),
    baseline=spec.Baseline(largest_rise=10.0),
    context=spec.Context(attended_frames=8),
    pooling=spec.Pooling(),
    augment=_MASKED_AUGMENT,
)
MASKED_OPTIONS: Settings = {
    "width": 32,
    "heads": 2,
    "layers": 2,
    "feed_forward": 64,
    "dropout": 0.1,
    "mask": "geometric",
    "mask_ratio": 0.35,
    "mean_masked_run": 16.0,
    "intracranial": False,
    "mimic_share": 0.6,
    **{key: value for key, value in _MASKED_SPEC.items() if key not in _NO_KEYS},
}
MASKED_SETTINGS: Settings = {
    "train.steps": 1500,
    "train.learning_rate": 8e-3,
    "train.validate_every": 500,
    "train.checkpoint_every": 500,
}
MASKED_LARGE: Settings = {
    **LARGE,
    "model.width": 256,
    "model.layers": 3,
    "model.feed_forward": 1024,
}
MASKED_AMPLITUDES = Amplitudes((1.0, 0.55), 1.0, 0.5, (0.5, 1.3), 0.2, artefacts_follow_event=False)
