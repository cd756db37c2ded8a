"""Find epileptic seizures in EEG. Research software, not a medical device."""

from typing import TYPE_CHECKING, Any

from eegjax.errors import InputError

if TYPE_CHECKING:
    from eegjax.detection import detect

__all__ = ["InputError", "detect"]
__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    """JAX takes seconds to import, so that waits until `detect` is asked for."""
    if name == "detect":
        from eegjax.detection import detect

        return detect
    raise AttributeError(f"module 'eegjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
