"""A transformer learns to fill in masked normal EEG; what it fills in badly is flagged."""

from collections.abc import Mapping
from typing import ClassVar

from eegjax.methods.channelwise.masked import MaskedSpectra
from eegjax.methods.channelwise.recipes import MASKED_LARGE
from eegjax.methods.masked_transformer.encoder import PAPER_SETTINGS
from eegjax.methods.masked_transformer.waveform import WaveformForm
from eegjax.methods.method import Method, Settings
from eegjax.methods.variants import HasVariants, options_of


class MaskedTransformer(HasVariants):
    variants: ClassVar[Mapping[str, type[Method]]] = {
        "spectral": MaskedSpectra,
        "waveform": WaveformForm,
    }
    options_by_default: ClassVar[Settings] = options_of(variants)
    presets: ClassVar[dict[str, Settings]] = {
        "small": {"model.layers": 2, "train.steps": 400},
        "large": MASKED_LARGE,
        "waveform": {"model.form": "waveform"},
        "paper": {"model.form": "waveform", **PAPER_SETTINGS, "model.error": "absolute"},
    }
