"""Every method, by the name that follows a config's colon. Each is imported when it is used."""

import pkgutil

from ml_collections import ConfigDict

from eegjax.errors import InputError
from eegjax.methods.compat.legacy import with_capabilities
from eegjax.methods.method import Method

METHODS = {
    "masked_transformer": "masked_transformer.method:MaskedTransformer",
    "u_transformer": "u_transformer.method:UTransformer",
    "vae": "vae.method:Vae",
    "spectrogram_gan": "vae.spectrogram_gan:SpectrogramGan",
    "scaling": "scaling.method:Scaling",
    "autoencoder": "scaling.autoencoder:Autoencoder",
    "adaptive": "compat.adaptive.method:Adaptive",
    "dual_view": "channelwise.dual_view:DualView",
    "supervised_transformer": "masked_transformer.supervised:SupervisedTransformer",
    "pretrained_transformer": "masked_transformer.supervised:PretrainedTransformer",
    "gotman": "u_transformer.rivals.gotman:Gotman",
    "eegwavenet": "u_transformer.rivals.eegwavenet:EegWaveNet",
    "dcrnn": "u_transformer.rivals.dcrnn:Dcrnn",
    "zhu_transformer": "u_transformer.rivals.zhu_transformer:ZhuTransformer",
    "eventnet": "u_transformer.rivals.eventnet:EventNet",
    "deepsoz": "u_transformer.rivals.deepsoz:DeepSoz",
    "ca_eegwavenet": "u_transformer.rivals.ca_eegwavenet:ChannelAdaptiveEegWaveNet",
    "xgboost": "masked_transformer.boosted_trees:BoostedTrees",
    "rocket": "masked_transformer.rocket:Rocket",
    "kmeans": "vae.clustering:TwoMeans",
    "hierarchical": "vae.clustering:Hierarchical",
    "ocsvm": "scaling.one_class:OneClassSvm",
    "kde": "scaling.one_class:KernelDensity",
    "amplitude": "controls:Amplitude",
    "line_length": "controls:LineLength",
    "band_power": "controls:BandPower",
}
CONTROLS = ("amplitude", "line_length", "band_power")


def method_class(name: str) -> type[Method]:
    """The class that gives the method's options, settings, presets and `check`."""
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return with_capabilities(pkgutil.resolve_name(f"{__package__}.{METHODS[name]}"))


def make_method(
    config: ConfigDict, channels: tuple[str, ...], classes: tuple[str, ...] = ()
) -> Method:
    """Makes the config's method, in the variant that the config chooses."""
    return method_class(config.method).form(config)(config, channels, classes)
