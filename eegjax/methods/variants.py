"""One method's name for several classes, so that its default can change and its old keys hold."""

from collections.abc import Mapping
from typing import ClassVar

from ml_collections import ConfigDict

from eegjax.errors import require, require_choice
from eegjax.methods.method import Method, Settings

VARIANT = "model.form"  # the key that chooses one


class HasVariants(Method):
    """Stands in the registry for its variants, and is never instantiated itself.

    Each variant has its own options, settings, presets and checks. The first is the default.
    """

    variants: ClassVar[Mapping[str, type[Method]]]

    @classmethod
    def form(cls, config: ConfigDict) -> type[Method]:
        require_choice(VARIANT, config.model.form, cls.variants)
        return cls.variants[config.model.form]

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        chosen = cls.form(config)
        for key in sorted(cls.options_by_default.keys() - {"form", *chosen.options_by_default}):
            require(
                config.model[key] == cls.options_by_default[key],
                f"model.{key} has no effect with {VARIANT}={config.model.form}",
            )
        chosen.check(config)

    @classmethod
    def variant_meant_by(cls, given: Settings) -> str:
        """Gives the one that is named, or else one with a given option that the default lacks."""
        if VARIANT in given:
            require_choice(VARIANT, given[VARIANT], cls.variants)
            return given[VARIANT]
        (default, usual), *others = cls.variants.items()
        for name, other in others:
            own = other.options_by_default.keys() - usual.options_by_default.keys()
            if any(f"model.{key}" in given for key in own):
                return name
        return default

    @classmethod
    def settings_of(cls, variant: str) -> Settings:
        chosen = cls.variants[variant]
        options = {f"model.{key}": value for key, value in chosen.options_by_default.items()}
        return {VARIANT: variant, **options, **chosen.settings}


def options_of(variants: Mapping[str, type[Method]]) -> Settings:
    """Joins all variants' options, so that a config has the same keys whichever it chooses."""
    options = {"form": next(iter(variants))}
    for each in reversed(list(variants.values())):
        options |= each.options_by_default
    return options


def variant_of(config: ConfigDict) -> Settings:
    """Gives the setting that chooses the config's variant; empty if its method has none."""
    return {VARIANT: config.model.form} if "form" in config.model else {}
