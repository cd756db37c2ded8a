from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegjax.errors import InputError
from eegjax.scoring.archive import shards
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.shards import FILE_OVERHEAD_BYTES, Shard
from tests.scoring.archives import contents, reported, run_score, summary, write_bursts
from tests.scoring.processes import start_score, status_of


@pytest.fixture
def ward(archive):
    for number in range(9):
        write_bursts(archive / f"{number % 2}/{number}.edf", 12 + number, (2, 9, 400), seed=number)
    return archive


@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=40), st.integers(1, 9))
def test_shards_take_each_file_once_and_differ_by_at_most_one_file(sizes, total):
    inputs = [Input(Path(), str(n), str(n), (("", size, 0),)) for n, size in enumerate(sizes)]
    # Each process may have been given the files in another order.
    shares = [Shard(n, total).share([[x] for x in inputs[n:] + inputs[:n]]) for n in range(total)]
    assert sorted(each for share in shares for each in share) == sorted(inputs)
    loads = [sum(each.size + FILE_OVERHEAD_BYTES for each in share) for share in shares]
    assert max(loads) - min(loads) <= max(sizes) + FILE_OVERHEAD_BYTES


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("0 0 3 4 1", (0, 4)),
        ("8 1 8 8 1", (7, 8)),
        ("15 10 20 3 5", (1, 3)),
        ("7 1 7 3 1", "holes"),
        ("", "not in a job array"),
    ],
)
def test_a_slurm_task_knows_its_shard(monkeypatch, values, expected):
    monkeypatch.delenv("SLURM_ARRAY_TASK_ID", raising=False)
    for name, value in zip(("ID", "MIN", "MAX", "COUNT", "STEP"), values.split(), strict=False):
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", value)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            Shard.parse("slurm")
    else:
        assert Shard.parse("slurm") == expected


def test_shards_at_work_together_leave_what_one_process_would(control, ward, out, tmp_path):
    assert run_score(control, out, ward, "--shard=0/4") == 0
    for rows in (summary(out), reported(out)):
        assert sorted(row["status"] for row in rows.values()) == ["ok"] * 3 + ["pending"] * 6
    processes = [start_score(control, out, ward, f"--shard={n}/4") for n in (1, 2, 3)]
    assert list(map(status_of, processes)) == [0, 0, 0]
    run_score(control, tmp_path / "alone", ward)
    assert contents(out) == contents(tmp_path / "alone")


def test_only_a_run_that_could_collide_is_refused(control, ward, out, capsys):
    being_written = out / f".{'0' * 32}.partial"
    with shards.working(out, Shard(1, 2), []):
        being_written.touch()
        for shard in ("1/2", "0/1", "2/3"):
            assert run_score(control, out, ward, f"--shard={shard}") == 2
            assert "in use by another run" in capsys.readouterr().err
        assert run_score(control, out, ward, "--shard=0/2") == 0
        assert being_written.exists()
    assert run_score(control, out, ward) == 0
    assert {row["status"] for row in summary(out).values()} == {"ok"}
    assert not being_written.exists()
