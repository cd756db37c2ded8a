"""Check that training works on this machine's devices. Paste the output into a bug report."""

import argparse
import sys

from eegjax import runtime
from eegjax.cli import DONE, SOME_FAILED, command
from eegjax.experiment.training_stack import require_training_stack


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("eegjax doctor", description=__doc__)
    parser.parse_args(argv)
    require_training_stack(parser.prog)
    runtime.keep_freed_memory()
    runtime.use_cores_as_devices()

    from eegjax import compilation_cache

    compilation_cache.check_entries()  # the environment may name a cache

    from eegjax.experiment.diagnosis import diagnose

    return DONE if diagnose() else SOME_FAILED


if __name__ == "__main__":
    sys.exit(main())
