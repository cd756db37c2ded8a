"""Turning whatever goes wrong with a file into an InputError."""

import contextlib
import importlib.util
import stat
import struct
import traceback
from collections.abc import Iterator
from pathlib import Path

from eegjax.errors import InputError

# What a kind of exception says of the file.
_NOT_UNDERSTOOD: dict[type[Exception] | tuple[type[Exception], ...], str] = {
    UnicodeError: "the encoding of a text in it",
    NotImplementedError: "its variant of the format",
    ZeroDivisionError: "a rate, count or range of 0",
    (EOFError, struct.error, IndexError): "a part that is shorter than expected",
    KeyError: "a field that is absent or has an unknown value",
    (MemoryError, OverflowError): "a size that is too large",
}


@contextlib.contextmanager
def explain_failures(path: Path, format_name: str, part: str = "its header") -> Iterator[None]:
    """Reports any failure as an InputError that says what was not understood, and by whom.

    Libraries also fail on sound files, so a failure does not show that the file is damaged. Their
    messages are left out because they can quote header lines, and with them a patient's name.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            problem = f"cannot be read ({error.strerror}); check the path and its permissions"
        else:
            kinds = _NOT_UNDERSTOOD.items()
            what = next((text for kind, text in kinds if isinstance(error, kind)), part)
            problem = (
                f"could not be read as {format_name}: {what} was not understood "
                f"({type(error).__name__} in {_origin(error)}); if its own program opens it, "
                "export it from there as EDF+, and otherwise copy it again"
            )
        raise InputError(f"{path}: {problem}") from error


def _origin(error: Exception) -> str:
    """Names the package and the function in which an exception arose."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return f"{package}'s {frame.f_code.co_name}"


def require_file(path: Path) -> None:
    """Refuse anything but a regular file with content: opening a pipe would wait for ever."""
    with explain_failures(path, "a file"):
        if not path.exists():
            if path.is_symlink():
                raise InputError(
                    f"{path}: is a link to a file that is absent; fetch the file or repair the link"
                )
            raise InputError(f"{path}: no such file; check the path")
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            next(path.iterdir(), None)  # a folder that cannot be listed is reported as that
            raise InputError(f"{path}: is a folder; name a recording inside it")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: is not a regular file; save the recording to disk first")
    if status.st_size == 0:
        raise InputError(f"{path}: is empty; copy or download it again")


def require_extra(path: Path, format_name: str, extra: str = "", *modules: str) -> None:
    for module in modules:
        try:
            if importlib.util.find_spec(module):
                continue
        except (ImportError, ValueError):
            pass
        raise InputError(
            f"{path}: is {format_name}, which needs the library {module}; "
            f"install the extra with pip install 'eegjax[{extra}]', or export the recording as EDF"
        )


def cut_short(path: Path) -> InputError:
    """The error for samples that were there when the file was opened."""
    return InputError(f"{path}: became shorter while it was read; wait until it is fully copied")
