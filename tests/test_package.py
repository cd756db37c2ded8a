import os
import site
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from eegjax.__main__ import COMMANDS
from eegjax.experiment import training_stack
from tests import runs
from tests.conftest import REPOSITORY
from tests.imports import imported_modules, imports_any

# Each may import those before it, and the modules at the package's top that are not commands.
LAYERS = ["recordings", "preprocessing", "simulator", "synthesis", "models", "augment", "methods"]
LAYERS += ["config", "checkpoints", "scoring", "evaluation", "report"]
LAYERS += ["corpora", "datasets", "training", "experiment"]
TRAINING_SIDE = LAYERS[LAYERS.index("corpora") :]
SCORING_COMMANDS = ["score", "inspect", "review", "evaluate"]
POSIX_ONLY = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}


def test_imports_point_up_the_layers():
    package = REPOSITORY / "eegjax"
    assert {path.parent.name for path in package.glob("*/__init__.py")} == set(LAYERS)
    commands = [*(module for module, _ in COMMANDS.values()), "detection"]
    for rank, layer in enumerate(LAYERS):
        for path in (package / layer).rglob("*.py"):
            ours = {name.split(".")[1] for name in imported_modules(path) if name[:7] == "eegjax."}
            assert not ours & {*LAYERS[rank + 1 :], *commands}, path


def test_the_scoring_side_imports_nothing_that_windows_lacks():
    package, commands = REPOSITORY / "eegjax", {module for module, _ in COMMANDS.values()}
    training_side = {*TRAINING_SIDE, *commands} - {*SCORING_COMMANDS}
    forbidden = {*training_stack.PACKAGES, *POSIX_ONLY, *(f"eegjax.{x}" for x in training_side)}
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0].removesuffix(".py") not in training_side:
            assert not imports_any(path, forbidden), path


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
def test_a_plain_install_has_the_training_stack_except_on_windows(system):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    left_out = {
        each.name
        for each in map(Requirement, project["dependencies"])
        if each.marker and not each.marker.evaluate({"sys_platform": system})
    }
    stack = {*training_stack.PACKAGES.values(), "importlib-resources"}
    assert left_out == (stack if system == "win32" else set())


@pytest.mark.parametrize(("text", "owner"), [("jax.pmap(", "devices"), ("orbax", "store")])
def test_one_module_knows_each_library_that_is_bound_to_change(text, owner):
    sources = (REPOSITORY / "eegjax").rglob("*.py")
    assert [path.stem for path in sources if text in path.read_text()] == [owner]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_imports_nothing_heavy(command):
    process = runs.start("eegjax", [command, "--help"], env={"PYTHONPROFILEIMPORTTIME": "1"})
    output = runs.finish(process)
    assert f"usage: eegjax {command}" in output
    assert "numpy" not in output


def test_a_wheel_trains_outside_the_checkout(tmp_path):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    # A new environment that borrows this one's libraries, but not its link to the checkout.
    environment = os.environ | {"PYTHONPATH": site.getsitepackages()[0]}
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir=.", REPOSITORY)
    run(sys.executable, "-m", "venv", "--without-pip", "new")
    install = ("-m", "pip", "install", "--no-deps", "--no-index", "--ignore-installed")
    run("new/bin/python", *install, *tmp_path.glob("*.whl"))
    run("new/bin/eegjax", "train", *runs.flags("run", {"train.steps": 2}))
    assert runs.read_metrics(tmp_path / "run")["training"]["steps"] == 2
