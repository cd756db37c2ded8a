"""The method `adaptive`, the default of 0.1.0. docs/methods/dual_view.md has its model card."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Key
from ml_collections import ConfigDict

from eegjax.errors import require
from eegjax.methods.capabilities import LearnsByGradient, SharesChannels, TakesBaseline
from eegjax.methods.compat.adaptive import features
from eegjax.methods.compat.adaptive.features import FEATURES, Frames
from eegjax.methods.compat.adaptive.scenes import Scene, Scenes
from eegjax.methods.compat.adaptive.tracker import Tracker
from eegjax.methods.method import (
    Arrays,
    Loss,
    Scorer,
    Settings,
    Variables,
    require_positive,
)
from eegjax.methods.parts.drawn import DrawnBatch
from eegjax.methods.training_data import Windows
from eegjax.models.channel_pooling import ChannelPooling
from eegjax.models.dropout import Seeds, seeds_from_keys
from eegjax.preprocessing.windows import Inputs

CHANNEL_LOSS_WEIGHT = 0.5
FEWEST_COMPILED_CHANNELS = 18


class Adaptive(LearnsByGradient[DrawnBatch[Scene]], TakesBaseline, SharesChannels):
    gives_probabilities = True
    options_by_default: ClassVar[Settings] = {"width": 32, "dropout": 0.2}
    settings: ClassVar[Settings] = {
        "preprocessing.highpass_hz": 0,
        "preprocessing.lowpass_hz": 0,
        "window.length_s": 2,
        "window.hop_s": 1,
        "window.score_hop_s": 1,
        "train.steps": 1200,
        "train.batch_size": 32,
        "train.learning_rate": 3e-3,
        "train.weight_decay": 0.05,
        "train.clip_norm": 1,
        "train.validate_every": 200,
        "events.smooth_s": 0,
    }
    presets: ClassVar[dict[str, Settings]] = {"small": {"train.steps": 300}}

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        require_positive(config.model, "width")
        require(config.model.dropout < 1, "model.dropout must be below 1")
        require(
            (config.window.score_hop_s or config.window.length_s) == 1,
            "adaptive takes a frame every second: window.score_hop_s must be 1",
        )
        require(config.preprocessing.rate_hz >= 100, "adaptive needs a rate_hz of at least 100")

    @property
    def network(self) -> ChannelPooling:
        return ChannelPooling(self.options.width, self.options.dropout)

    def init(self, key: Key[Array, ""]) -> Variables:
        described = features.describe(jnp.zeros((1, 1, 1, FEATURES)), jnp.zeros((1, 1, FEATURES)))
        return dict(self.network.init(key, described, jnp.ones((1, 1, 1), bool)))

    def select(self, windows: Windows) -> Windows:
        """Recordings without labels count as seizure-free."""
        return windows

    def examples(self, selected: Windows) -> Scenes:
        return Scenes.of(selected, self.config.seed)

    def loss(
        self,
        variables: Variables,
        batch: DrawnBatch[Scene],
        keys: Key[Array, " batch"],
        train: bool,
    ) -> Loss:
        """A channel has no label, so the channels' logits are judged by their soft maximum."""
        frames, baseline = map(jnp.asarray, batch.inputs)
        seeds = seeds_from_keys(keys) if train else None
        logits, channel_logits = self._logits(variables, frames, baseline, seeds)
        known = jnp.isfinite(frames[..., 0])
        count = known.sum(axis=-1)
        strongest = jax.nn.logsumexp(jnp.where(known, channel_logits, -1e4), axis=-1)
        strongest -= jnp.log(jnp.maximum(count, 1))
        entropy = functools.partial(optax.sigmoid_binary_cross_entropy, labels=batch.seizure)
        losses = entropy(logits) + CHANNEL_LOSS_WEIGHT * entropy(strongest)
        return Loss(jnp.where(count > 0, losses, 0).sum(axis=1), (count > 0).sum(axis=1))

    def measure(self, variables: Variables, inputs: Inputs) -> dict[str, Array]:
        """An absent channel is all zeros, and so has no features."""
        samples = jnp.asarray(inputs.signal).swapaxes(1, 2)
        return {"features": features.frame_features(samples, self.rate_hz)}

    def reference(self, measures: Arrays) -> Arrays:
        frames = measures["features"]
        usable = np.isfinite(frames[..., 0]).any(axis=1).sum()
        return {"baseline": features.baseline_of(frames), "frames": np.array(usable)}

    def scorer(self, variables: Variables, reference: Arrays, duration_s: float) -> Scorer:
        return Tracker(self, variables, reference, duration_s, self._judge)

    def _judge(self, variables: Variables, frames: Frames, baseline: np.ndarray) -> Arrays:
        """Unknown channels fill the montage up to one of a few sizes, each compiled once."""
        count, size = frames.shape[1], FEWEST_COMPILED_CHANNELS
        while size < count:
            size *= 4
        padding = ((0, size - count), (0, 0))
        frames = np.pad(frames, ((0, 0), *padding), constant_values=np.nan)
        baseline = np.pad(baseline, padding, constant_values=np.nan)
        score, channel_score = jax.device_get(self._probabilities(variables, frames, baseline))
        return {"score": score, "channel_score": channel_score[:, :count]}

    @functools.cached_property
    def _probabilities(self) -> Callable[..., tuple[Array, Array]]:
        def probabilities(
            variables: Variables, frames: Array, baseline: Array
        ) -> tuple[Array, Array]:
            # The network is too small to gain from rounding, which would move events' edges.
            with jax.default_matmul_precision("highest"):
                logits, channel_logits = self._logits(variables, frames[None], baseline[None], None)
            known = jnp.isfinite(frames[..., 0])
            return (
                jnp.where(known.any(axis=1), jax.nn.sigmoid(logits[0]), jnp.nan),
                jnp.where(known, jax.nn.sigmoid(channel_logits[0]), jnp.nan),
            )

        return jax.jit(probabilities)

    def _logits(self, variables: Variables, frames: Array, baseline: Array, seeds: Seeds) -> Any:
        described = features.describe(frames, baseline).astype(self.dtype)
        return self.network.apply(variables, described, jnp.isfinite(frames[..., 0]), seeds)
