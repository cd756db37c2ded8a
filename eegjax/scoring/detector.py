"""A fitted method with all that scoring needs, and its checkpoint."""

import dataclasses
from typing import Any, Self

import jax
import numpy as np
from etils import epath
from ml_collections import ConfigDict

from eegjax.checkpoints import buckets, store
from eegjax.config import make_config, migrations
from eegjax.config.keys import flatten
from eegjax.errors import InputError
from eegjax.methods.capabilities import HasReference, SharesChannels, TakesBaseline
from eegjax.methods.channelwise.memory import memory_in
from eegjax.methods.channelwise.method import ChannelWise
from eegjax.methods.method import Arrays, Method, Variables
from eegjax.methods.parts.program import Program
from eegjax.methods.registry import make_method, method_class
from eegjax.methods.training_data import Windows
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.windows import Inputs
from eegjax.scoring import built_in
from eegjax.scoring.archive.records import digest
from eegjax.scoring.stepping import Stepper

FOLDER = "detector"  # within a workdir's checkpoints
REFERENCE_WINDOWS = 4096
VALUES_PER_DEVICE = 2**19  # in a scoring batch
MOST_CHANNEL_ROWS = 1024


class Network:
    """A method's `measure` on all of this process's devices, compiled for one batch of `rows`.

    A row is a window. Where channels share weights it is one channel of a window, so that every
    montage fits one shape, and one batch can hold several.
    """

    def __init__(self, method: Method) -> None:
        self._measure = Program(method.measure, method, jax.local_devices())
        self.stepper = Stepper(method) if isinstance(method, ChannelWise) else None
        self._shares_channels = isinstance(method, SharesChannels)
        width, most = (
            (1, MOST_CHANNEL_ROWS) if self._shares_channels else (len(method.channels), 64)
        )
        self.row_shape, self.values_per_row = (method.window, width), method.window * width
        per_device = min(max(VALUES_PER_DEVICE // self.values_per_row, 1), most)
        self.rows = per_device * jax.local_device_count()
        self.batch_size = max(self.rows // self.rows_per_window(max(len(method.channels), 1)), 1)

    def rows_per_window(self, channels: int) -> int:
        return channels if self._shares_channels else 1

    def as_windows(self, rows: np.ndarray, channels: int) -> np.ndarray:
        """A view of (window, time, channel)."""
        if not self._shares_channels:
            return rows
        return rows.reshape(-1, channels, rows.shape[1]).swapaxes(1, 2)

    def by_window(self, by_row: Arrays, windows: int) -> Arrays:
        if not self._shares_channels:
            return by_row
        return {
            name: x.reshape(windows, len(x) // windows, *x.shape[2:]) for name, x in by_row.items()
        }

    def __call__(self, variables: Variables, inputs: Inputs) -> Arrays:
        windows, time, _ = inputs.signal.shape
        if self._shares_channels:
            signal = inputs.signal.swapaxes(1, 2).reshape(-1, time, 1)
            inputs = Inputs(signal, inputs.present.reshape(-1, 1))
        count, parts = len(inputs.signal), []
        for start in range(0, count, self.rows):
            stop = start + self.rows
            taken = slice(start, stop) if stop <= count else np.arange(start, stop) % count
            parts.append(self._measure(variables, Inputs(*(x[taken] for x in inputs))))
        return self.by_window({name: x[:count] for name, x in concatenate(parts).items()}, windows)


@dataclasses.dataclass(frozen=True)
class Detector:
    """What a checkpoint holds.

    Attributes:
        reference: What the method's `reference` made of the normal training windows.
        threshold: On the per-second scores that are saved.
        baseline_threshold: The same for scores against a patient's own baseline.
        caveat: What every output should say of how the detector was made.
    """

    method: Method
    preprocessing: Preprocessing
    variables: Variables
    network: Network
    reference: Arrays = dataclasses.field(default_factory=dict)
    threshold: float = np.inf
    baseline_threshold: float = np.inf
    caveat: str = ""

    def measure(self, inputs: Inputs) -> Arrays:
        return self.network(self.variables, inputs)

    def reference_of(self, normal: Windows) -> Arrays:
        if not len(normal) or not isinstance(self.method, HasReference):
            return {}
        batches = normal.at_most(REFERENCE_WINDOWS).batches(self.network.batch_size)
        return self.method.reference(concatenate([self.measure(b.inputs) for b in batches]))

    def with_training_reference(self, windows: Windows) -> Self:
        if not isinstance(self.method, TakesBaseline) or isinstance(self.method, SharesChannels):
            return self
        return dataclasses.replace(self, reference=self.reference_of(windows.normal()))

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its arrays and its description, as they are saved or sent to another process."""
        thresholds = np.array([self.threshold, self.baseline_threshold])
        arrays = {"variables": self.variables, "reference": self.reference}
        description = {
            "method": self.method.config.method,
            "preprocessing": dataclasses.asdict(self.preprocessing),
            "classes": self.method.classes,
            "caveat": self.caveat,
            "config": _without_paths(self.method.config),
        }
        return arrays | {"thresholds": thresholds}, description

    @classmethod
    def from_contents(cls, arrays: dict[str, Any], description: dict[str, Any]) -> Self:
        preprocessing = Preprocessing.from_dict(description["preprocessing"])
        config, classes = ConfigDict(description["config"]), tuple(description["classes"])
        method = make_method(config, preprocessing.channels, classes)
        memory_in(arrays["variables"])  # one that cannot be read is refused now, and only once
        if isinstance(method, SharesChannels):
            preprocessing = dataclasses.replace(preprocessing, channels=(), by_position=False)
        return cls(
            method,
            preprocessing,
            arrays["variables"],
            Network(method),
            arrays["reference"],
            float(arrays["thresholds"][0]),
            float(arrays["thresholds"][1]),
            description["caveat"],
        )

    def save(self, folder: epath.Path) -> None:
        store.save(folder, *self.contents())

    @classmethod
    def load(cls, path: epath.PathLike | None = None) -> Self:
        """From a workdir, its `checkpoints` folder, or the detector's own; or a built-in one."""
        folder = find_checkpoint(path)
        arrays, description = (store.load_shipped if built_in.name_of(path) else store.load)(folder)
        try:
            config = migrations.migrated(description["config"], description["format_version"])
            _require_keys(folder, config)
            return cls.from_contents(arrays, description | {"config": config})
        except (KeyError, AttributeError, TypeError) as error:
            raise InputError(f"{folder}: not a detector; give the run's workdir") from error


def find_checkpoint(given: epath.PathLike | None) -> epath.Path:
    if given == "":  # as an unset shell variable gives
        raise InputError("the checkpoint's path is empty; give the workdir of a finished run")
    if name := built_in.name_of(given):
        return built_in.FOLDER / name
    path = buckets.checked_path(given or "")
    if not path.exists():
        raise InputError(f"{path}: no such checkpoint; give the workdir of a finished run")
    for folder in (path / "checkpoints" / FOLDER, path / FOLDER, path):
        if path.is_dir() and store.is_complete(folder):
            return folder
    if path.is_dir() and (path / "checkpoints").exists() and (path / "log.jsonl").exists():
        raise InputError(f"{path}: this run has not finished; run its command again to resume it")
    raise InputError(f"{path}: not an eegjax checkpoint; give the workdir of a finished run")


def is_channel_wise(checkpoint: epath.PathLike | None) -> bool:
    """Tells without starting JAX. A checkpoint that cannot be read is refused when it is loaded."""
    try:
        description = store.describe(find_checkpoint(checkpoint))
        config = ConfigDict(
            migrations.migrated(description["config"], description["format_version"])
        )
        return issubclass(method_class(config.method).form(config), ChannelWise)
    except (InputError, OSError, LookupError, AttributeError, TypeError):
        return False


def detector_name(checkpoint: epath.PathLike | None) -> str:
    """For outputs. It tells checkpoints apart, and not where they are."""
    if name := built_in.name_of(checkpoint):
        return built_in.PREFIX + name
    description = store.describe(find_checkpoint(checkpoint))  # holds the arrays' checksum
    return f"{description['method']}:{digest(description)[:12]}"


def concatenate(parts: list[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _require_keys(folder: epath.Path, stored: dict[str, Any]) -> None:
    """A default may have changed since, so none stands in for a key that is missing."""
    keys = flatten(make_config(stored["method"], {}).to_dict()).keys() - flatten(stored).keys()
    if missing := sorted(key for key in keys if not key.startswith("data.")):
        raise InputError(f"{folder}: damaged checkpoint, its config lacks {missing[0]}")


def _without_paths(config: ConfigDict) -> dict[str, Any]:
    """A checkpoint is passed around, and folder names can tell of patients."""
    values = config.to_dict()
    return values | {"data": {"corpus": values["data"]["corpus"]}}
