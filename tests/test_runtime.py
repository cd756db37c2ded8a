import os
import warnings

import jax
import numpy as np
import pytest
from jax._src.distributed import global_state
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from eegjax import runtime, score

SETTINGS = (
    "jax_compilation_cache_dir",
    "jax_enable_compilation_cache",
    "jax_persistent_cache_min_compile_time_secs",
    "jax_traceback_in_locations_limit",
)


@pytest.fixture
def events():
    """What JAX reports doing. The settings that a test changes are put back."""
    jax.devices()
    before, seen = {name: jax.config.values[name] for name in SETTINGS}, []

    def listen(event, **_):
        seen.append(event)

    jax.monitoring.register_event_listener(listen)
    yield seen
    jax.monitoring.unregister_event_listener(listen)
    for name, value in before.items():
        jax.config.update(name, value)
    reset_cache()


@pytest.mark.parametrize("is_folder_given", [False, True])
@pytest.mark.parametrize("processes", [1, 2])
def test_several_processes_ignore_a_warm_cache(
    processes, is_folder_given, events, tmp_path, monkeypatch
):
    def start_and_compile():
        reset_cache()
        jax.config.update("jax_compilation_cache_dir", str(tmp_path) if is_folder_given else None)
        runtime.cache_compilations()
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        jax.jit(lambda x: x + 1)(np.float32(0))

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    start_and_compile()
    monkeypatch.setattr(global_state, "num_processes", processes)
    start_and_compile()
    assert ("/jax/compilation_cache/cache_hits" in events) == (processes == 1)


@pytest.mark.parametrize("processes", [1, 2])
def test_several_processes_compile_one_program_whoever_calls_it(processes, events, monkeypatch):
    def program():
        return jax.jit(lambda x: x + 1).lower(np.float32(0)).as_text(debug_info=True)

    monkeypatch.setattr(global_state, "num_processes", processes)
    runtime.cache_compilations()
    assert ("test_runtime.py" in program()) == (processes == 1)


@pytest.fixture
def is_cache_hit(events, tmp_path):
    """Compiles a program as a new run would, and checks its result."""

    def run(folder=tmp_path):
        reset_cache()
        jax.config.update("jax_compilation_cache_dir", str(folder))
        runtime.cache_compilations()
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        events.clear()
        with warnings.catch_warnings(action="error"):
            assert jax.jit(lambda x: x * 3 + 1)(np.float32(2)) == 7
        return "/jax/compilation_cache/cache_hits" in events

    return run


def test_a_damaged_entry_costs_one_compilation(is_cache_hit, tmp_path):
    assert not is_cache_hit()
    (entry,) = tmp_path.glob("*lambda*")
    whole, chance = entry.read_bytes(), np.random.default_rng(0)
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        for at in chance.integers(len(whole), size=4)
    ]
    for damaged in (b"", whole[:-1], bytes(len(whole)), chance.bytes(len(whole)), *flipped):
        entry.write_bytes(damaged)
        assert [is_cache_hit(), is_cache_hit()] == [False, True]


def test_a_cache_that_cannot_be_read_or_written_is_done_without(is_cache_hit, tmp_path):
    is_cache_hit()
    (entry,) = tmp_path.glob("*lambda*")
    assert not is_cache_hit(entry / "below a file")
    entry.unlink()
    entry.mkdir()
    assert not is_cache_hit()


@pytest.mark.parametrize("asked", [None, "true"])
def test_scoring_preallocates_gpu_memory_only_if_asked(asked, tmp_path, monkeypatch):
    name = "XLA_PYTHON_CLIENT_PREALLOCATE"
    monkeypatch.setenv(name, asked or "")
    if not asked:
        monkeypatch.delenv(name)
    assert score.main([str(tmp_path / "absent.edf"), f"--out={tmp_path}"]) == 2
    assert os.environ[name] == (asked or "false")
