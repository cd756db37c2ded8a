"""What the channel-wise detectors share. A member adds its front end, its networks and its loss."""

import abc
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Key
from ml_collections import ConfigDict

from eegjax.errors import require
from eegjax.methods.capabilities import LearnsByGradient, SharesChannels, TakesBaseline
from eegjax.methods.channelwise import baseline, spec
from eegjax.methods.channelwise.examples import (
    Augment,
    Crops,
    Example,
    Recipe,
    Source,
    make_example,
)
from eegjax.methods.channelwise.sampler import Sampler
from eegjax.methods.method import Arrays, Settings, Variables, require_positive
from eegjax.methods.training_data import Windows
from eegjax.models.dropout import Seeds, seeds_from_keys
from eegjax.models.layers import computed_once
from eegjax.models.temporal_head import TemporalHead
from eegjax.preprocessing.windows import Inputs

BACKGROUND_WEIGHT = 1.5
ONE_FRAME_WEIGHT = 0.3  # of the logit that a frame gets by itself


class ChannelWise(LearnsByGradient[Crops], TakesBaseline, SharesChannels):
    """A window is one frame. `stream.step` scores them, in place of `score` and `scorer`."""

    gives_probabilities = True
    settings: ClassVar[Settings] = {
        "window.length_s": 2.0,
        "window.hop_s": 2.0,
        "train.batch_size": 16,
        "train.optimizer": "muon",
        "train.weight_decay": 0.05,
        "train.clip_norm": 1.0,
        "events.smooth_s": 0.0,
    }
    band_count: int  # a frame's last features are its log band powers
    feature_count: int
    recipe: Recipe

    def __init__(
        self, config: ConfigDict, channels: tuple[str, ...], classes: tuple[str, ...] = ()
    ) -> None:
        super().__init__(config, channels, classes)
        self.baseline = spec.from_options(spec.Baseline, self.options.baseline)
        self.pooling = spec.from_options(spec.Pooling, self.options.pooling)
        self.reach = reach = spec.from_options(spec.Context, self.options.context)
        self.augment = spec.from_options(Augment, self.options.augment)
        self.head = TemporalHead(self.options.width, self.options.dropout, *reach[:2])
        self.frame_s: float = config.window.score_hop_s or config.window.length_s
        # In frames: the receptive field to either side, and the most that one layer spans.
        attended = self.options.get("layers", 0) * reach.attended_frames
        self.context: int = attended + sum(reach.dilations) + reach.averaged_frames
        self.longest_hop = max(*reach.dilations, reach.averaged_frames, reach.attended_frames)
        # The frames from the first of a block to the last that its scores depend on.
        self.lookahead = self.baseline.update_frames + max(
            self.baseline.update_frames, self.context
        )

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        require_positive(config.model, "width", "augment.examples_per_crop")
        require(config.model.dropout < 1, "model.dropout must be below 1")
        spec.check_spec(config.model)
        for key, value in config.model.augment.items():
            if key.endswith("_sources"):
                is_valid = len(value) == len(Source) and min(value) >= 0 < sum(value)
                require(is_valid, f"model.augment.{key} must be {len(Source)} shares")
                require(
                    key == "normal_sources" or not value[0],
                    f"model.augment.{key} must start with 0",
                )
            elif key != "examples_per_crop":
                require(value <= 1, f"model.augment.{key} is at most 1, not {value}")

    @abc.abstractmethod
    def encode(
        self, variables: Variables, samples: Float[Array, "... time"]
    ) -> Float[Array, "... feature"]:
        """Computes each frame's features, which end in its log band powers: NaN if it is flat."""

    @abc.abstractmethod
    def logits(
        self,
        variables: Variables,
        features: Float[Array, "row frame feature"],
        usual: Float[Array, "row frame band"],
        is_short: Bool[Array, "row frame 1"],
    ) -> Float[Array, "row frame"]:
        """Computes each frame's logit, given its baseline and whether a seizure may fill that."""

    def adaptation(
        self,
        variables: Variables,
        features_around: Callable[..., Array],
        logits: Array,
        channels: Any,
    ) -> tuple[Array | float, Array]:
        """Gives what `eegjax adapt` adds to each frame's logits, and the frames' descriptions."""
        return 0.0, jnp.zeros((logits.shape[1], 0), jnp.float32)

    def description_size(self, variables: Variables) -> int:
        return 0

    def initial_baseline(
        self, variables: Variables, reference: Arrays, channels: int
    ) -> tuple[np.ndarray, bool]:
        """Gives (channel, 1, band), and whether it is the patient's or only stands in for one."""
        if reference and reference["frames"] * self.frame_s >= self.baseline.shortest_given_s:
            return reference["baseline"], True
        trained_on = np.asarray(variables.get("baseline", ()))
        if len(trained_on) == channels:
            return trained_on, False
        return np.full((channels, 1, self.band_count), np.nan, np.float32), False

    def baseline_notes(
        self, variables: Variables, reference: Arrays, channels: int, lacks_baseline: bool
    ) -> tuple[str, ...]:
        """Gives the warnings for a baseline that is too short to be used."""
        usual, is_given = self.initial_baseline(variables, reference, channels)
        unused = f"the baseline holds under {self.baseline.shortest_given_s:g} s, and is not used"
        stand_in = "that of the one patient whom the detector was trained on"
        if np.isnan(usual).all():
            stand_in = "a prior from other patients"
        lacking = (
            f"under {self.baseline.fewest_frames * self.frame_s:g} s of EEG to take a baseline "
            f"from, so it is judged against {stand_in}; give --baseline if you can"
        )
        return (unused,) * bool(reference and not is_given) + (lacking,) * bool(lacks_baseline)

    def measure(self, variables: Variables, inputs: Inputs) -> dict[str, Array]:
        """An absent channel is all zeros, and so has NaN for its bands."""
        with jax.default_matmul_precision("highest"):
            features = self.encode(variables, jnp.asarray(inputs.signal).swapaxes(1, 2))
        return {"bands": features[..., -self.band_count :]}

    def reference(self, measures: Arrays) -> Arrays:
        bands = np.asarray(measures["bands"]).swapaxes(0, 1)
        usual = baseline.baseline_of(baseline.group_means(bands, self.baseline), self.baseline)
        return {"baseline": usual, "frames": np.array(np.isfinite(bands[..., 0]).any(axis=0).sum())}

    def examples(self, selected: Windows) -> Sampler:
        return Sampler.of(selected, self.recipe, self.config.seed)

    def augmented(
        self, crops: Crops, keys: Key[Array, " batch"], train: bool
    ) -> tuple[Example, Seeds, Key[Array, " batch"]]:
        """Makes a batch of examples, and gives with it the dropout's seeds and unused keys."""
        first, second, rest = jax.vmap(lambda key: jax.random.split(key, 3), out_axes=1)(keys)
        examples = jax.vmap(functools.partial(make_example, self.recipe))(first, crops)
        examples = examples._replace(samples=computed_once(examples.samples))
        return (
            examples,
            seeds_from_keys(second) if train else None,
            rest,
        )

    def example_baseline(
        self, bands: Float[Array, "batch channel frame band"], in_baseline: Bool[Any, "batch frame"]
    ) -> Float[Array, "batch channel 1 band"]:
        bands = jnp.where(in_baseline[:, None, :, None], bands, jnp.nan)
        return baseline.quantile(baseline.group_means(bands, self.baseline), self.baseline.quantile)

    def change(self, bands: Array, usual: Array) -> Array:
        """Scales the bands' change from the baseline for a network."""
        return jnp.clip(bands - usual, -self.baseline.largest_fall, self.baseline.largest_rise) / 2


def labels_of(examples: Example) -> tuple[Bool[Array, "batch 1 frame"], ...]:
    """Tells which frames are seizure, and which count: not those in which one fades in or out."""
    seizure = examples.seizure[:, None]
    return seizure > 0.4, jnp.abs(seizure - 0.4) > 0.35
