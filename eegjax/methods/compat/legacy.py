"""Methods written for 0.1.0, which set flags and overrode hooks of `Method` itself."""

import functools
from typing import Any

from eegjax.methods import capabilities
from eegjax.methods.method import Method

# A flag that is set, or a hook that is defined; and the capability that it stands for.
CAPABILITIES: dict[str, type] = {
    "supervised": capabilities.Supervised,
    "evaluation_only": capabilities.EvaluationOnly,
    "shares_channels": capabilities.SharesChannels,
    "loss": capabilities.LearnsFromWindows,
    "pretraining": capabilities.StartsFromPretraining,
    "reference": capabilities.TakesBaseline,
    "attention": capabilities.ShowsAttention,
    "latent": capabilities.ShowsLatent,
}


@functools.cache
def with_capabilities(written: type[Method]) -> type[Method]:
    """A subclass with those that its flags and hooks imply; or itself, if it lacks none."""
    lacking = [
        capability
        for name, capability in CAPABILITIES.items()
        if getattr(written, name, False) and not _is_settled(written, name)
    ]
    if not lacking:
        return written
    members: dict[str, Any] = {"__module__": written.__module__}
    if hook := getattr(written, "pretraining", None):
        members["pretraining"] = lambda self: _upgraded(hook(self))
    return type(written.__name__, (written, *lacking), members)


def _is_settled(written: type[Method], name: str) -> bool:
    """Whether a capability already says what the flag or hook means."""
    if name == "loss":
        return issubclass(written, capabilities.LearnsByGradient)
    if name == "reference" and (
        getattr(written, "evaluation_only", False) or issubclass(written, capabilities.HasReference)
    ):
        return True
    return issubclass(written, CAPABILITIES[name])


def _upgraded(method: Method | None) -> Method | None:
    """A method that another one makes does not come through the registry."""
    if method is not None:
        method.__class__ = with_capabilities(type(method))
    return method
