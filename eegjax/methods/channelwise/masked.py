"""The masked transformer's variant `spectral`. docs/methods/masked_transformer.md describes it.

A masked autoencoder predicts a mean and a spread for the hidden bands of a channel's spectrum. A
temporal head, taught by simulated seizures and artefacts, reads the standardised residuals and
tells a seizure from what is merely unexpected.
"""

import functools
import itertools
import math
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Key
from ml_collections import ConfigDict

from eegjax.augment.filters import HIGH_GAMMA_HZ
from eegjax.errors import require
from eegjax.methods.channelwise import recipes, spec
from eegjax.methods.channelwise.examples import BASELINE_FRAMES, Crops, Example, Recipe
from eegjax.methods.channelwise.features import UNEVENNESS, band_features_of, bands_below
from eegjax.methods.channelwise.method import (
    BACKGROUND_WEIGHT,
    ONE_FRAME_WEIGHT,
    ChannelWise,
    labels_of,
)
from eegjax.methods.masked_transformer.masking import MASKS, check_masking
from eegjax.methods.method import Loss, Settings, Variables, require_positive
from eegjax.methods.training_data import Windows
from eegjax.models.dropout import Seeds
from eegjax.models.initial import drawn_at_once
from eegjax.models.masked_autoencoder import MaskedAutoencoder, Segments
from eegjax.simulator.events import EventBank

BASELINE_WINDOWS = 4096
MASKED_CHANNELS = 2  # of an example's; the autoencoder needs fewer examples than the head


class Rows(NamedTuple):
    """The networks' inputs. Each row is one channel, and all is 0 where a frame is unusable."""

    values: Float[Array, "row frame feature"]  # bands are relative to the baseline
    usual: Float[Array, "row frame band+2"]  # the baseline's shape, and how far to trust it
    shape: Float[Array, "row frame band"]  # of the frame's own spectrum
    segments: Segments


class MaskedSpectra(ChannelWise):
    options_by_default: ClassVar[Settings] = recipes.MASKED_OPTIONS
    settings: ClassVar[Settings] = {**ChannelWise.settings, **recipes.MASKED_SETTINGS}

    def __init__(
        self, config: ConfigDict, channels: tuple[str, ...], classes: tuple[str, ...] = ()
    ) -> None:
        super().__init__(config, channels, classes)
        options, top_hz = self.options, _top_hz(config)
        self.front_end = spec.from_options(spec.Bands, options.features)
        self.bands = bands_below(top_hz, self.front_end)
        self.band_count, self.feature_count = len(self.bands), UNEVENNESS + len(self.bands)
        # Each feature's set. Artefacts show in the last set too, which therefore explains them.
        starts_hz = np.array([0] * UNEVENNESS + [low for low, _ in self.bands])
        edges_hz = itertools.pairwise(self.front_end.set_edges_hz)
        within = [(low <= starts_hz) & (starts_hz < high) for low, high in edges_hz]
        self.sets, self.set_count = (
            np.select(within, range(len(within)), len(within)),
            len(within) + 1,
        )
        sizes = {key: options[key] for key in ("width", "heads", "layers", "feed_forward")}
        self.autoencoder = MaskedAutoencoder(
            self.feature_count, reach=self.reach.attended_frames, **sizes
        )
        self.recipe = Recipe(
            self.augment._replace(artefact=options.mimic_share, **recipes.SIMULATED_ONLY),
            recipes.MASKED_AMPLITUDES,
            EventBank(self.rate_hz, top_hz, "intracranial" if options.intracranial else "scalp"),
            self.window,
            options.intracranial,
            has_high_gamma=options.intracranial and top_hz >= 2 * HIGH_GAMMA_HZ,
        )

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        super().check(config)
        options = config.model
        require_positive(
            options, "heads", "feed_forward", "context.attended_frames", "features.parts"
        )
        require(options.width % options.heads == 0, "model.width must be a multiple of model.heads")
        require(options.mimic_share <= 1, "model.mimic_share is at most 1")
        check_masking(options)
        spec.require_rising(options, 2, "edges_hz", "set_edges_hz")
        needed_hz = options.features.set_edges_hz[1]
        require(
            _top_hz(config) >= needed_hz,
            f"the form spectral needs signal up to {needed_hz:g} Hz; raise "
            "preprocessing.lowpass_hz and rate_hz, or take the preset waveform",
        )

    def init(self, key: Key[Array, ""]) -> Variables:
        return {
            "params": drawn_at_once(key, jax.eval_shape(self._parameters, key)),
            "baseline": jnp.full((len(self.channels), 1, self.band_count), jnp.nan),
        }

    def fit(self, variables: Variables, train: Windows, validation: Windows) -> Variables:
        """One patient's detector keeps their baseline, for clips too short to have their own."""
        if len({(each.corpus, each.case) for each in train.passages()}) > 1:
            return variables
        measure = jax.jit(functools.partial(self.measure, {}))
        batches = train.at_most(BASELINE_WINDOWS).batches(256)
        bands = np.concatenate([measure(batch.inputs)["bands"] for batch in batches])
        return variables | {"baseline": self.reference({"bands": bands})["baseline"]}

    def loss(
        self, variables: Variables, batch: Crops, keys: Key[Array, " batch"], train: bool
    ) -> Loss:
        """The autoencoder learns only from examples with no seizure, and not from the head."""
        examples, seeds, keys = self.augmented(batch, keys, train)
        rows, (is_seizure, counts) = self.rows_of(examples), labels_of(examples)
        logits = self.head_logits(variables, rows, seeds)
        weights = jnp.where(is_seizure, 1, BACKGROUND_WEIGHT)
        in_context, alone = weights * jax.nn.softplus(jnp.where(is_seizure, -logits, logits))
        total = _mean(in_context + ONE_FRAME_WEIGHT * alone, (rows.segments > 0) & counts)
        total += ~batch.is_seizure * self.masked_loss(variables, rows, keys)
        return Loss(total, jnp.ones_like(total))

    def encode(self, variables: Variables, samples: Array) -> Array:
        return band_features_of(samples, self.rate_hz, self.bands, self.front_end)

    def logits(self, variables: Variables, features: Array, usual: Array, is_short: Array) -> Array:
        return self.head_logits(variables, self._rows(features, usual, is_short, 1), None)[0]

    def rows_of(self, examples: Example) -> Rows:
        """Gives the networks' inputs, with (batch, channel) in the place of rows."""
        features = self.encode({}, examples.samples)
        usual = self.example_baseline(features[..., UNEVENNESS:], examples.in_baseline)
        is_short, segment = examples.is_short[:, None, None, None], examples.segment[:, None]
        return self._rows(features[:, :, BASELINE_FRAMES:], usual, is_short, segment)

    def masked_loss(
        self, variables: Variables, rows: Rows, keys: Key[Array, " batch"]
    ) -> Float[Array, " batch"]:
        """Computes each example's mean negative log likelihood of a hidden entry."""
        rows = Rows(*(x[:, :MASKED_CHANNELS] for x in rows))
        _, channels, frames = rows.segments.shape
        draw = functools.partial(
            MASKS[self.options.mask],
            shape=(frames, channels * self.set_count),
            ratio=self.options.mask_ratio,
            mean_run=self.options.mean_masked_run,
        )
        hidden = jax.vmap(draw)(keys).reshape(-1, frames, channels, self.set_count).swapaxes(1, 2)
        mean, spread = self._predict(variables, rows, hidden)
        losses = 0.5 * jnp.square((rows.values - mean) / spread) + jnp.log(spread)
        has_baseline = rows.usual[..., -2:-1] > 0
        return _mean(losses + 0.5 * math.log(2 * math.pi), hidden[..., self.sets] & has_baseline)

    def residuals(self, variables: Variables, rows: Rows) -> Float[Array, "... frame feature"]:
        """Computes each entry's error over its predicted spread.

        Each set is hidden in turn for the whole time, so that a seizure cannot explain itself.
        """
        count = self.set_count
        hidden = np.eye(count, dtype=bool).reshape(count, *(1,) * rows.segments.ndim, count)
        repeated = Rows(*(jnp.broadcast_to(x, (count, *x.shape)) for x in rows))
        mean, spread = self._predict(variables, repeated, hidden)
        return jnp.where(hidden[..., self.sets], (rows.values - mean) / spread, 0).sum(axis=0)

    def head_logits(
        self, variables: Variables, rows: Rows, seeds: Seeds
    ) -> Float[Array, "2 ... frame"]:
        """Returns two logits for each frame: with its neighbours, and by itself."""
        inputs = _head_inputs(rows, self.residuals(jax.lax.stop_gradient(variables), rows))
        own = {"params": variables["params"]["head"]}
        logits: Any = self.head.apply(own, inputs.astype(self.dtype), rows.segments > 0, seeds)
        return jnp.stack(logits)

    def _parameters(self, key: Key[Array, ""]) -> Variables:
        features = jnp.zeros((1, 1, self.feature_count))
        rows = self._rows(features, features[..., UNEVENNESS:], False, 1)
        visible = self._visible(rows, np.zeros(self.set_count, bool))
        autoencoder = self.autoencoder.init(key, visible, rows.segments)
        head = self.head.init(key, _head_inputs(rows, rows.values), rows.segments > 0, None)
        return {"filler": autoencoder["params"], "head": head["params"]}  # as checkpoints name them

    def _rows(self, features: Array, usual: Array, is_short: Any, segment: Any) -> Rows:
        """Where there is no baseline, a frame stands in for its own and only its shape is left."""
        unevenness, bands = features[..., :UNEVENNESS], features[..., UNEVENNESS:]
        known, has_baseline = jnp.isfinite(bands[..., :1]), jnp.isfinite(usual[..., :1])
        usual = jnp.where(has_baseline, usual, bands)
        trust = [known & has_baseline, known & has_baseline & is_short]
        values = [3 * unevenness - 1, self.change(bands, usual)]
        usual, shape = ((x - x.mean(axis=-1, keepdims=True)) / 2 for x in (usual, bands))
        parts = (jnp.concatenate(x, axis=-1) for x in (values, [usual, *trust], [shape]))
        values_, usual_, shape_ = (jnp.where(known, x, 0) for x in parts)
        return Rows(values_, usual_, shape_, known[..., 0] * segment)

    def _visible(self, rows: Rows, hidden: Bool[Any, "... set"]) -> Array:
        flags = jnp.broadcast_to(hidden, (*rows.segments.shape, self.set_count))
        values = jnp.where(hidden[..., self.sets], 0, rows.values)
        return jnp.concatenate([values, flags, rows.usual], axis=-1).astype(self.dtype)

    def _predict(
        self, variables: Variables, rows: Rows, hidden: Bool[Any, "... set"]
    ) -> tuple[Array, Array]:
        visible, frames = self._visible(rows, hidden), rows.segments.shape[-1]
        predicted: Any = self.autoencoder.apply(
            {"params": variables["params"]["filler"]},
            visible.reshape(-1, *visible.shape[-2:]),
            rows.segments.reshape(-1, frames),
        )
        return predicted[0].reshape(rows.values.shape), predicted[1].reshape(rows.values.shape)


def _head_inputs(rows: Rows, residuals: Array) -> Array:
    trust = rows.usual[..., -2:]
    parts = [jnp.arcsinh(residuals) * trust[..., :1], rows.values, rows.shape, trust]
    return jnp.concatenate(parts, axis=-1)


def _mean(losses: Array, counted: Array) -> Float[Array, " batch"]:
    axes = tuple(range(1, losses.ndim))
    return jnp.where(counted, losses, 0).sum(axes) / jnp.maximum(counted.sum(axes), 1)


def _top_hz(config: ConfigDict) -> float:
    usable_hz = config.model.features.usable_share * config.preprocessing.rate_hz
    return config.preprocessing.lowpass_hz or usable_hz
