import jax
import pytest

from eegjax import main
from eegjax.config.loading import load_config
from eegjax.experiment.train import plan
from eegjax.methods.registry import make_method
from eegjax.training import budget
from tests import runs

TUSZ_WINDOWS = 3_200_000


def fitted(spec, flags=None, windows=TUSZ_WINDOWS):
    train = load_config(spec, flags).train
    budget.fit_batch_to_devices(train)
    budget.fit_steps_to_corpus(train, windows)
    return train


@pytest.mark.parametrize("corpus", ["tusz", "chbmit", "siena", "seizeit1", "bids", "folder"])
def test_a_corpus_is_seen_once_and_a_tiny_one_for_the_methods_steps(corpus):
    large, tiny = fitted(corpus), fitted(corpus, windows=500)
    assert large.steps * large.batch_size == TUSZ_WINDOWS
    assert large.steps / large.validate_every == budget.VALIDATIONS
    assert (tiny.steps, tiny.validate_every, tiny.checkpoint_every) == (1500, 500, 500)


@pytest.mark.parametrize(
    ("spec", "flags", "windows", "steps"),
    [
        ("tusz", {"train.steps": 1500}, TUSZ_WINDOWS, 1500),  # though it is the method's own
        ("tusz", {"train.steps": 7, "train.passes": 3}, TUSZ_WINDOWS, 7),
        ("tusz", {"train.passes": 2}, 320, 40),
        ("tusz:masked_transformer,small", {}, TUSZ_WINDOWS, 400),
        ("demo", {"train.passes": 0.5}, 6400, 200),
    ],
)
def test_what_is_given_wins(spec, flags, windows, steps):
    assert fitted(spec, flags, windows).steps == steps


def test_a_key_assigned_in_a_config_file_counts_as_given(tmp_path):
    lines = ["from eegjax.config import make_config", "def get_config():"]
    lines += ["  config = make_config('vae', {})", "  config.train.steps = 9", "  return config"]
    (tmp_path / "own.py").write_text("\n".join(lines))
    assert fitted(str(tmp_path / "own.py")).steps == 9


@pytest.mark.parametrize(
    ("spec", "backend", "devices", "size"),
    [
        ("tusz", "cpu", 4, 16),
        ("tusz", "cpu", 3, 18),
        ("tusz", "cpu", 8, 32),
        ("tusz", "gpu", 1, 16),
        ("tusz", "tpu", 64, 1024),
        ("tusz:u_transformer", "gpu", 8, 256),
        ("tusz:u_transformer", "tpu", 16, 512),
        ("tusz:deepsoz", "gpu", 8, 8),
        ("tusz:masked_transformer,paper", "gpu", 8, 64),
    ],
)
def test_the_batch_follows_the_devices(spec, backend, devices, size, monkeypatch):
    monkeypatch.setattr(jax, "device_count", lambda: devices)
    monkeypatch.setattr(jax, "default_backend", lambda: backend)
    assert fitted(spec).batch_size == size


def test_a_run_tells_its_plan_first_and_records_its_passes(repeated_runs, tmp_path, capsys):
    flags = [flag for flag in runs.flags(tmp_path) if "train.steps" not in flag]
    for passes in (0.25, 0.5):
        assert main.main([*flags, f"--config.train.passes={passes}"]) == 0
        out, metrics = capsys.readouterr().out, runs.read_metrics(tmp_path)
        seen = metrics["training"]["steps"] * 32 / metrics["training"]["windows"]
        assert metrics["train"]["passes"] == seen == pytest.approx(passes, abs=0.03)
        assert seen >= passes
        assert out.index("Plan: ") < out.index("Estimate: ") < out.index("Step ")
    assert "Resuming from step" in out


@pytest.mark.parametrize("name", ["masked_transformer", "dual_view"])
def test_the_plan_names_the_preset_for_accelerators_whose_widths_fill_their_units(name):
    usual, large = (make_method(load_config(f"tusz:{x}"), ("a",)) for x in (name, f"{name},large"))
    assert f"--config=FILE:{name},large" in plan.advice_on_size(usual)
    assert "size of the preset large" in plan.advice_on_size(large)
    shapes = jax.tree.leaves(jax.eval_shape(large.init, jax.random.key(0))["params"])
    filled = sum(x.size for x in shapes if x.ndim == 2 and not any(n % 128 for n in x.shape))
    assert filled > 0.9 * sum(x.size for x in shapes)
    assert (large.dtype, large.config.train.batch_size % (8 * 32)) == ("bfloat16", 0)
