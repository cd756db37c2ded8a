"""Does masked pre-training help `dual_view`? `python -m benchmarks.pretraining_dual_view DATA OUT`.

DATA is as for `benchmarks.dual_view`. The preset `small` is trained on the same examples with and
without it, and tested on the development fold. Each result is printed as a line of JSON.
"""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Key

from benchmarks import left_out
from benchmarks.dual_view import HEADLINE, PROBABILITIES, RATES_PER_DAY
from benchmarks.trainer import Trainer
from eegjax import runtime
from eegjax.datasets.splits.protocols import PROTOCOLS
from eegjax.evaluation.alarm_rates import AlarmCurve
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.fitting import method_windows
from eegjax.methods.channelwise.dual_view import VIEWS, DualView
from eegjax.methods.channelwise.examples import BASELINE_FRAMES
from eegjax.methods.channelwise.sampler import Sampler
from eegjax.methods.masked_transformer.masking import geometric_mask
from eegjax.methods.method import Loss, Variables
from eegjax.scoring.detector import Detector
from eegjax.training.loop import make_validator

SEEDS = 3
HIDDEN_SHARE, MEAN_HIDDEN_FRAMES = 0.3, 2


class FillingIn(DualView):
    """Each view predicts a hidden frame's spectrum and its change from the baseline."""

    def init(self, key: Key[Array, ""]) -> Variables:
        heads = {
            view: jnp.zeros((self.options.width, self.bin_count + self.band_count))
            for view in VIEWS
        }
        return {"params": super().init(key)["params"] | {"heads": heads}}

    def loss(self, variables: Variables, batch: Any, keys: Array, train: bool) -> Loss:
        params = variables["params"]
        examples, _, keys = self.augmented(batch, keys, train)
        features = self.encode(variables, examples.samples)
        # A baseline from the example itself would show its hidden frames.
        elsewhere = examples.in_baseline & ~examples.is_short[:, None]
        usual = self.example_baseline(features[..., -self.band_count :], elsewhere)
        features = features[:, :, BASELINE_FRAMES:]
        known, inputs = jnp.isfinite(features[..., -1]), self._head_inputs(features, usual, False)
        edges = np.cumsum([self.bin_count, self.bin_count, self.band_count])
        logarithm, _, change, _ = jnp.split(inputs[1], edges, axis=-1)
        target = jnp.concatenate([logarithm, change], axis=-1)

        def draw(key: Array) -> Array:
            return geometric_mask(key, known.shape[:0:-1], HIDDEN_SHARE, MEAN_HIDDEN_FRAMES).T

        hidden, error = jax.vmap(draw)(keys), jnp.zeros(known.shape)
        for view, frames in zip(VIEWS, inputs, strict=True):
            visible = jnp.where(hidden[..., None], 0, frames)
            _, state = self.head.apply(
                {"params": params[view]}, visible, known, None, capture_intermediates=True
            )
            (last_hidden,) = state["intermediates"][f"Dense_{len(params[view]) - 2}"]["__call__"]
            error += jnp.square(nn.relu(last_hidden) @ params["heads"][view] - target).mean(axis=-1)
        counted = hidden & known
        return Loss(error.sum(axis=(1, 2), where=counted), counted.sum(axis=(1, 2)))


def figures(detector: Detector, trials: dict[str, list[left_out.Trial]]) -> dict[str, Any]:
    with_seizures, *kinds = (
        [x.scored(detector) for x in trials[name] if x.fold == left_out.DEVELOPMENT_FOLD]
        for name in (HEADLINE, *left_out.SEIZURE_FREE)
    )
    curve = AlarmCurve.of(with_seizures, [x for kind in kinds for x in kind], PROBABILITIES)
    found = {rate: curve.at_rate(rate).found for rate in (*RATES_PER_DAY, 24)}
    return {"found_by_alarms_a_day": found, "of": len(curve.patients)}


def main(data: Path, out: Path) -> None:
    runtime.keep_freed_memory()
    runtime.cache_compilations()
    config = left_out.recipe(data, out, left_out.DEVELOPMENT_FOLD, DualView.presets["small"])
    dataset, trials = prepare_dataset(config), left_out.trials(data)
    trainer, pretrainer = (
        Trainer(kind(config, dataset.preprocessing.channels)) for kind in (DualView, FillingIn)
    )
    split = PROTOCOLS[config.split.protocol](dataset, config)
    windows = method_windows(trainer.method, dataset, split.train)
    for seed in range(SEEDS):
        examples = Sampler.of(windows, trainer.method.recipe, seed)
        initial = pretrainer.initial(windows, seed)
        recipe = examples.recipe._replace(augment=examples.recipe.augment._replace(seizure=0))
        background = dataclasses.replace(examples, recipe=recipe)
        pretrained = pretrainer.train(initial, pretrainer.batches(background, seed), seed)
        masked_loss = make_validator(pretrainer.method, background.at_most(64))
        print(json.dumps({"seed": seed, "masked_loss": [*map(masked_loss, (initial, pretrained))]}))
        arms = {"supervised": initial, "pretrained": pretrained}
        batches = list(trainer.batches(examples, seed))
        for arm, start in arms.items():
            params = {name: x for name, x in start["params"].items() if name != "heads"}
            trained = trainer.detector(trainer.train({"params": params}, batches, seed), dataset)
            detector = Detector.from_contents(*trained.contents())  # which takes any montage
            print(json.dumps({"seed": seed, "arm": arm} | figures(detector, trials)), flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
