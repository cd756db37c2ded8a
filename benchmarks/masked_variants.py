"""The variant `spectral` with a part taken away, to show what each part is worth."""

import dataclasses
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from etils import epath
from ml_collections import ConfigDict

from eegjax.datasets.splits.protocols import PROTOCOLS
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.fitting import fit_detector
from eegjax.methods.channelwise.features import UNEVENNESS
from eegjax.methods.channelwise.masked import MaskedSpectra, Rows
from eegjax.methods.method import Loss, Variables
from eegjax.scoring.detector import Detector, Network

SEEDS = (0, 1, 2)
SURPRISING_HZ = (2.5, 20)
AVERAGED_FRAMES = 5


class SurpriseAlone(MaskedSpectra):
    """No head, and so no simulated seizure: the mean surprise in the bands of most seizures."""

    def loss(self, variables: Variables, batch: Any, keys: jax.Array, train: bool) -> Loss:
        examples, _, keys = self.augmented(batch, keys, train)
        weight = (~batch.is_seizure).astype(jnp.float32)
        return Loss(weight * self.masked_loss(variables, self.rows_of(examples), keys), weight)

    def head_logits(self, variables: Variables, rows: Rows, seeds: Any) -> jax.Array:
        low, high = SURPRISING_HZ
        chosen = np.flatnonzero([low <= start and stop <= high for start, stop in self.bands])
        surprise = self.residuals(variables, rows)[..., UNEVENNESS + chosen].mean(axis=-1)
        surprise = jnp.where(rows.segments > 0, surprise, 0)
        mean = jax.vmap(lambda x: jnp.convolve(x, jnp.ones(AVERAGED_FRAMES), "same"))(surprise)
        return 2 * (mean[None] / AVERAGED_FRAMES - 1)  # so that 1 spread is suspect


class UntrainedTransformer(MaskedSpectra):
    """The head learns as usual, over a transformer that does not."""

    def masked_loss(self, variables: Variables, rows: Rows, keys: jax.Array) -> jax.Array:
        return jnp.zeros(len(keys))


def trained_and_untrained(
    config: ConfigDict, workdir: Path, kind: type[MaskedSpectra] = MaskedSpectra
) -> tuple[Detector, Detector]:
    """For any montage. A second call reads what the first one left in `workdir`."""
    dataset = prepare_dataset(config)
    split = PROTOCOLS[config.split.protocol](dataset, config)
    method = kind(config, dataset.preprocessing.channels)
    trained, untrained, *_ = fit_detector(method, dataset, split, epath.Path(workdir))
    assert untrained
    any_montage = dataclasses.replace(dataset.preprocessing, channels=(), by_position=False)
    return (
        dataclasses.replace(trained, preprocessing=any_montage),
        dataclasses.replace(untrained, preprocessing=any_montage),
    )


def by_surprise_alone(detector: Detector) -> Detector:
    method = SurpriseAlone(detector.method.config, detector.method.channels)
    return dataclasses.replace(detector, method=method, network=Network(method))


def over_seeds(rows: list[dict[str, float]]) -> dict[str, str]:
    """Each figure's mean and range."""
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {name: f"{np.mean(x):.3f} ({min(x):.3f}-{max(x):.3f})" for name, x in columns.items()}
