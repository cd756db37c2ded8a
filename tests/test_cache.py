"""What `eegjax score` keeps between runs."""

import pickle

import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from eegjax import cache, score
from eegjax.config import make_config
from eegjax.methods.parts.program import Program
from eegjax.methods.registry import make_method
from eegjax.preprocessing.windows import Inputs
from tests import runs
from tests.edf_files import write_edf
from tests.scoring.archives import contents, eeg

INPUTS = Inputs(
    np.random.default_rng(0).normal(size=(4, 64, 2)).astype(np.float32), np.ones((4, 2), bool)
)


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return lambda: sorted(tmp_path.glob("eegjax/ready/*"))


@pytest.fixture
def run(monkeypatch):
    """As a new run would: gives the measures, and whether it had to trace."""
    traces, jitted = [], Program._jitted
    monkeypatch.setattr(Program, "_jitted", lambda *a: traces.append(1) or jitted(*a))

    def run(name="amplitude", inputs=INPUTS, function=None, **settings):
        method = make_method(make_config(name, settings), ("a", "b"))
        traces.clear()
        with cache.enabled():
            measures = Program(function or method.measure, method, jax.local_devices())({}, inputs)
        return jax.tree.map(np.ndarray.tolist, measures), bool(traces)

    return run


def test_a_later_run_traces_nothing_unless_something_differs(entries, run, monkeypatch):
    measures, is_traced = run()
    assert is_traced
    assert run() == (measures, False)
    assert run("line_length")[0] != measures
    assert run(seed=1)[1]
    assert run(inputs=Inputs(*(x[:2] for x in INPUTS)))[1]
    for name, value in (
        ("eegjax.cache._source_checksum", lambda: b"edited"),
        ("eegjax.methods.parts.program._processor", lambda: "another"),
        ("jax.__version__", "0.0"),
    ):
        with monkeypatch.context() as changed:
            changed.setattr(name, value)
            assert run()[1], name


def test_a_program_that_jax_has_cached_is_kept_with_its_code(entries, run, tmp_path):
    settings = {
        "jax_compilation_cache_dir": str(tmp_path / "jax"),
        "jax_persistent_cache_min_compile_time_secs": 0,
    }
    before = {name: jax.config.values[name] for name in settings}
    try:
        for name, value in settings.items():
            jax.config.update(name, value)
        reset_cache()
        method = make_method(make_config("amplitude", {}), ("a", "b"))
        Program(method.measure, method, jax.local_devices())({}, INPUTS)
        assert list((tmp_path / "jax").iterdir())
        assert not entries()  # only a command turns it on
        measures, _ = run()
        assert run() == (measures, False)
    finally:
        for name, value in before.items():
            jax.config.update(name, value)
        reset_cache()


def test_damage_costs_one_compilation(entries, run, monkeypatch):
    measures, _ = run()
    (entry,) = entries()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-1], whole[:-99] + bytes([whole[-99] ^ 1]) + whole[-98:]):
        entry.write_bytes(damaged)
        assert run() == (measures, True)
    assert run() == (measures, False)
    monkeypatch.setattr(cache, "fetch", lambda key: pickle.dumps((b"no program", None)))
    assert run() == (measures, True)


def test_a_cache_that_cannot_be_written_is_done_without(entries, run, tmp_path):
    (tmp_path / "eegjax").write_text("in the folder's way")
    assert run() == run()
    assert not entries()


def test_code_from_outside_the_package_is_never_kept(entries, run):
    run(function=lambda _, inputs: inputs.signal + 1)
    assert not entries()


def test_the_oldest_entries_make_room(entries, monkeypatch):
    monkeypatch.setattr(cache, "MOST_ENTRIES", 3)
    with cache.enabled():
        for number in range(5):
            cache.keep(str(number), b"content")
    assert len(entries()) == 3


def test_a_second_run_gives_the_same_files_without_the_slow_imports(tmp_path):
    path = write_edf(tmp_path / "x.edf", eeg(45))
    assert score.main([str(path), f"--out={tmp_path / 'first'}"]) == 0
    arguments = ["score", path, f"--out={tmp_path / 'second'}"]
    output = runs.finish(runs.start("eegjax", arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}))
    imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
    assert "jax" in imported
    slow = ("orbax", "optax", "scipy.signal", "scipy.special", "scipy.ndimage", "scipy.fft")
    assert not [name for name in imported if name.startswith(slow)]
    assert contents(tmp_path / "second") == contents(tmp_path / "first")
