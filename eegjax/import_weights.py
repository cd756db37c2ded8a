"""Make a checkpoint from the PyTorch weights of Wu et al.'s SeizureTransformer."""

import argparse
import sys
from pathlib import Path

from eegjax import runtime
from eegjax.cli import DONE, command


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("eegjax import-weights", description=__doc__)
    parser.add_argument("weights", type=Path, metavar="MODEL.pth", help="the authors' state_dict")
    parser.add_argument("--workdir", required=True, metavar="DIR", help="a new or empty folder")
    flags = parser.parse_args(argv)
    runtime.cache_compilations()

    from eegjax.experiment.import_weights.run import import_weights

    import_weights(flags.weights, flags.workdir)
    return DONE


if __name__ == "__main__":
    sys.exit(main())
