"""The method `dual_view`, which sees each frame's waveform and its spectrum.

docs/methods/dual_view.md is its model card.
"""

import copy
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Key
from ml_collections import ConfigDict

from eegjax.errors import require
from eegjax.methods.capabilities import MinesExamples
from eegjax.methods.channelwise import descriptions, mining, recipes, spec
from eegjax.methods.channelwise.examples import BASELINE_FRAMES, Crops, Recipe
from eegjax.methods.channelwise.features import VIEW_FRAME_S, views_of
from eegjax.methods.channelwise.memory import MEMORY, likeness
from eegjax.methods.channelwise.method import (
    BACKGROUND_WEIGHT,
    ONE_FRAME_WEIGHT,
    ChannelWise,
    labels_of,
)
from eegjax.methods.channelwise.sampler import Sampler
from eegjax.methods.method import Loss, Method, Settings, Variables
from eegjax.methods.training_data import Windows
from eegjax.models.dropout import Seeds
from eegjax.models.waveform_encoder import WaveformEncoder
from eegjax.simulator.events import EventBank

VIEWS = ("waveform", "spectrum")
# No channel has a label, so a seizure is asked mostly of those in which it is clearest.
WEIGHT_BY_RANK = (0.4, 0.33, 0.18, 0.09)


class DualView(ChannelWise, MinesExamples[Crops]):
    options_by_default: ClassVar[Settings] = recipes.DUAL_VIEW_OPTIONS
    settings: ClassVar[Settings] = {**ChannelWise.settings, **recipes.DUAL_VIEW_SETTINGS}
    presets: ClassVar[dict[str, Settings]] = recipes.DUAL_VIEW_PRESETS

    def __init__(
        self, config: ConfigDict, channels: tuple[str, ...], classes: tuple[str, ...] = ()
    ) -> None:
        super().__init__(config, channels, classes)
        self.views = views = spec.from_options(spec.Views, self.options.features)
        self.distance = spec.from_options(spec.Adaptation, self.options.adaptation)
        self.encoder, self.bin_count = (
            WaveformEncoder(self.options.width),
            len(views.bin_edges_hz) - 1,
        )
        self.band_count = len(views.band_starts_hz) + len(views.high_band_starts_hz)
        self.feature_count = self.options.width + self.bin_count + self.band_count
        bank = EventBank(self.rate_hz, self.rate_hz / 2, "beside_real_seizures")
        self.recipe = Recipe(self.augment, recipes.DUAL_VIEW_AMPLITUDES, bank, self.window)

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        super().check(config)
        require(config.model.width >= 3, "model.width must be at least 3")
        require(
            config.window.length_s == VIEW_FRAME_S
            and config.window.score_hop_s in (0, VIEW_FRAME_S),
            f"dual_view takes frames of {VIEW_FRAME_S} s, end to end: window.length_s must be "
            f"{VIEW_FRAME_S} and window.score_hop_s 0",
        )
        require(config.preprocessing.rate_hz >= 100, "dual_view needs a rate_hz of at least 100")
        spec.check_views(config.model)

    def init(self, key: Key[Array, ""]) -> Variables:
        first, *keys = jax.random.split(key, 1 + len(VIEWS))
        waveform = jnp.zeros((1, self.views.waveform_samples))
        params = {"encoder": self.encoder.init(first, waveform)["params"]}
        features = jnp.zeros((1, 1, self.feature_count))
        inputs = self._head_inputs(features, features[..., -self.band_count :], False)
        for name, own, frames in zip(VIEWS, keys, inputs, strict=True):
            params[name] = self.head.init(own, frames, jnp.ones((1, 1), bool), None)["params"]
        return {"params": params}

    def select(self, windows: Windows) -> Windows:
        """Recordings without labels count as seizure-free."""
        return windows

    def pretraining(self) -> Method | None:
        """Gives the network whose false alarms are mined."""
        if not self.options.mining_steps:
            return None
        config = copy.deepcopy(self.config)
        config.train.steps, config.model.mining_steps = self.options.mining_steps, 0
        return type(self)(config, self.channels, self.classes)

    def adopt(self, variables: Variables, pretrained: Variables) -> Variables:
        return pretrained

    def mine(self, variables: Variables, selected: Windows) -> Sampler:
        def logits(variables: Variables, samples: Array) -> Array:
            in_baseline = np.arange(samples.shape[2])[None] < BASELINE_FRAMES
            return self._example_logits(variables, samples, in_baseline, False, None)[0][0].mean(0)

        compiled, steps = jax.jit(logits), self.config.train.steps
        return mining.with_hard_negatives(
            self.examples(selected), lambda x: compiled(variables, x), steps
        )

    def loss(
        self, variables: Variables, batch: Crops, keys: Key[Array, " batch"], train: bool
    ) -> Loss:
        """Each view has a loss of its own, so that neither leans on the other."""
        examples, seeds, _ = self.augmented(batch, keys, train)
        is_seizure, counts = labels_of(examples)
        is_short = examples.is_short[:, None, None, None]
        logits, known = self._example_logits(
            variables, examples.samples, examples.in_baseline, is_short, seeds
        )
        known &= counts
        contest = jnp.where(known, jax.lax.stop_gradient(logits), -jnp.inf)
        rank = (contest[..., None, :, :] > contest[..., :, None, :]).sum(axis=-2)
        by_rank = sum((rank == place) * x for place, x in enumerate(WEIGHT_BY_RANK))
        weights = jnp.where(is_seizure, by_rank, BACKGROUND_WEIGHT / len(WEIGHT_BY_RANK))
        losses = weights * jax.nn.softplus(jnp.where(is_seizure, -logits, logits))
        in_context, alone = jnp.where(known, losses, 0).mean(axis=1).sum(axis=(-2, -1))
        return Loss(in_context + ONE_FRAME_WEIGHT * alone, known.mean(axis=1).sum(axis=-1))

    def encode(self, variables: Variables, samples: Array) -> Array:
        return self._encoded(variables, *views_of(samples, self.rate_hz, self.views))

    def logits(self, variables: Variables, features: Array, usual: Array, is_short: Array) -> Array:
        return self._view_logits(variables, features, usual, is_short, None)[0].mean(axis=0)

    def adaptation(
        self,
        variables: Variables,
        features_around: Callable[..., Array],
        logits: Array,
        channels: Any,
    ) -> tuple[Array | float, Array]:
        """The memory shifts all channels' logits alike, so their order stays the network's."""
        if MEMORY not in variables:
            return super().adaptation(variables, features_around, logits, channels)
        features = features_around(
            len(self.distance.smoothing) // 2, slice(self.options.width, None)
        )
        shape, bands = jnp.split(features, [self.bin_count], axis=-1)
        low_bands = len(self.views.band_starts_hz)
        frames = descriptions.describe(shape, bands, logits, channels, low_bands, self.distance)
        return likeness(frames, variables[MEMORY]["frames"]) @ variables[MEMORY]["weights"], frames

    def description_size(self, variables: Variables) -> int:
        size = 2 * (self.bin_count + self.band_count + 1) + 4 * self.distance.places
        return size if MEMORY in variables else 0

    def _encoded(self, variables: Variables, waveform: Array, shape: Array, bands: Array) -> Array:
        own = {"params": variables["params"]["encoder"]}
        code: Any = self.encoder.apply(own, waveform.astype(self.dtype))
        return jnp.concatenate([code.astype(jnp.float32), shape, bands], axis=-1)

    def _example_logits(
        self, variables: Variables, samples: Array, in_baseline: Any, is_short: Any, seeds: Seeds
    ) -> tuple[Float[Array, "2 view batch channel frame"], Bool[Array, "batch channel frame"]]:
        views = views_of(samples, self.rate_hz, self.views)
        usual = self.example_baseline(views[-1], in_baseline)
        features = self._encoded(variables, *(x[:, :, BASELINE_FRAMES:] for x in views))
        logits = self._view_logits(variables, features, usual, is_short, seeds)
        return logits, jnp.isfinite(features[..., -1])

    def _view_logits(
        self, variables: Variables, features: Array, usual: Array, is_short: Any, seeds: Seeds
    ) -> Float[Array, "2 view ... frame"]:
        """Returns each view's two logits for each frame: with its neighbours, and by itself."""
        known, by_view = jnp.isfinite(features[..., -1]), []
        for name, frames in zip(VIEWS, self._head_inputs(features, usual, is_short), strict=True):
            own = {"params": variables["params"][name]}
            logits: Any = self.head.apply(own, frames.astype(self.dtype), known, seeds)
            by_view.append(jnp.stack(logits))
        return jnp.stack(by_view, axis=1)

    def _head_inputs(self, features: Array, usual: Array, is_short: Any) -> tuple[Array, Array]:
        """The waveform's view learns of the baseline only by how much louder the frame is."""
        code, rest = jnp.split(features, [self.options.width], axis=-1)
        shape, bands = jnp.split(jax.lax.stop_gradient(rest), [self.bin_count], axis=-1)
        change = self.change(bands, usual)
        is_compared = jnp.isfinite(change[..., :1])
        change = jnp.where(is_compared, change, 0)
        trust = [is_compared, is_compared & is_short]
        loudness = [part.mean(axis=-1, keepdims=True) for part in jnp.array_split(change, 3, -1)]
        logarithm = jnp.log(shape + 1e-3)
        logarithm = (logarithm - logarithm.mean(axis=-1, keepdims=True)) / 2
        return (
            jnp.concatenate([code, *loudness, *trust], axis=-1),
            jnp.concatenate([logarithm, jnp.sqrt(shape) - 0.7, change, *trust], axis=-1),
        )
