"""Several processes as one run. No other module knows that this is `jax.distributed`.

All take the gradient steps and share the scoring. The leader alone does the rest, and has the
workdir. Their messages go through the coordinator's key-value store: unlike a collective, a
wait there can last for hours. In a single process everything here is trivial.
"""

import contextlib
import itertools
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

import jax
from flax import serialization
from jax._src.clusters import ClusterEnv  # JAX has no public name for its detectors
from jax._src.distributed import global_state  # or for its store

from eegjax.errors import InputError, require
from eegjax.training import slurm

TERMINATED = 128 + signal.SIGTERM
BROKEN = 1  # as for any uncaught exception
DETECTORS = {"slurm": "slurm", "tpu": "gcetpu"}  # our names, and JAX's
SILENCE_S = 100  # without a heartbeat from a process, after which JAX aborts all the others
FAREWELL_S = 10.0  # how long an ending process waits for peers, which may be gone

_END = "eegjax/end"
_POLL_S = 1.0  # Python runs signal handlers only between two waits
_DETECTION_TIMEOUT_S = 300  # JAX's own
_PART_TIMEOUT_S = 600.0
_PART_BYTES = 2**26  # a message cannot exceed 2 GB
_messages = itertools.count()
_ended = threading.Event()


def join(coordinator: str, process: str) -> None:
    """Connect to the others, before any other use of JAX. Nothing else opens a port.

    Args:
        coordinator: HOST:PORT of the leader, or a key of DETECTORS to let JAX find everything out.
        process: "I/N", counted from 0, with an explicit coordinator.
    """
    jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
    if coordinator in DETECTORS:
        require(not process, f"--coordinator={coordinator} numbers the processes; drop --process")
        # JAX reads the variable even where it is absent, as in a batch script outside srun.
        is_in_step = coordinator != "slurm" or "SLURM_STEP_NODELIST" in os.environ
        require(is_in_step, "--coordinator=slurm: not in a job step; start this with srun")
        options = _detected(coordinator)
    else:
        host, _, port = coordinator.rpartition(":")
        require(
            host and port.isdecimal() and 0 < int(port) < 2**16,
            f"--coordinator must be HOST:PORT, {' or '.join(DETECTORS)}, not {coordinator!r}",
        )
        number, _, total = process.partition("/")
        require(
            number.isdecimal() and total.isdecimal() and int(number) < int(total),
            f"--process must be I/N, with I from 0 to N - 1, not {process!r}",
        )
        options = {
            "cluster_detection_method": "deactivate",
            "coordinator_address": coordinator,
            "num_processes": int(total),
            "process_id": int(number),
        }
    # JAX would listen on every interface.
    address = os.environ.get("JAX_COORDINATOR_BIND_ADDRESS") or options["coordinator_address"]
    try:
        jax.distributed.initialize(
            coordinator_bind_address=address, heartbeat_timeout_seconds=SILENCE_S, **options
        )
    except (OSError, ValueError) as error:
        raise InputError(f"--coordinator={coordinator}: found no such cluster ({error})") from None


def _detected(cluster: str) -> dict[str, Any]:
    """Returns the arguments for `jax.distributed.initialize` that the cluster's settings give."""
    method, given = DETECTORS[cluster], os.environ.get("JAX_COORDINATOR_ADDRESS") or None
    try:
        address, total, number, _ = ClusterEnv.auto_detect_unset_distributed_params(
            given, None, None, None, method, _DETECTION_TIMEOUT_S
        )
        is_ours_to_choose = cluster == "slurm" and not os.environ.get("JAX_LOCAL_DEVICE_IDS")
        gpus = slurm.task_gpus(os.environ) if is_ours_to_choose else None
    except KeyError as error:
        raise InputError(f"--coordinator={cluster}: the variable {error} is not set") from None
    except (OSError, RuntimeError, ValueError) as error:  # the first without a metadata server
        raise InputError(f"--coordinator={cluster}: found no such cluster ({error})") from None
    return {
        "cluster_detection_method": method,
        "coordinator_address": address,
        "num_processes": total,
        "process_id": number,
        "local_device_ids": gpus,
    }


def count() -> int:
    """Unlike `jax.process_count`, this leaves the devices yet to be chosen."""
    return global_state.num_processes


def index() -> int:
    return global_state.process_id


def is_leader() -> bool:
    return global_state.process_id == 0


def from_leader(make: Callable[[], Any] = lambda: None) -> Any:
    """What `make` gives in the leader, however long it takes: dictionaries, lists and arrays."""
    if count() == 1:
        return make()
    key = f"eegjax/{next(_messages)}"
    if not is_leader():
        return _receive_value(key)
    value = make()
    _send_value(key, value)
    return value


def send_to_leader(name: str, value: Any) -> None:
    """Without waiting. A name serves once, until the leader has taken it."""
    _send_value(f"eegjax/to_leader/{name}", value)


def take_sent(name: str) -> Any:
    """In the leader: wait for what another process sends under this name."""
    key = f"eegjax/to_leader/{name}"
    value = _receive_value(key)
    client: Any = global_state.client
    client.key_value_delete(key)  # and all below it
    return value


def run_together(work: Callable[[], int]) -> NoReturn:
    """Exit, in all processes alike, with the first failure's status or else with the leader's.

    A thread does the exiting, since the main one may be in a collective that will never finish.
    """
    watcher = threading.Thread(target=_exit_at_the_end)
    watcher.start()
    signal.signal(signal.SIGTERM, lambda *_: _announce_end(TERMINATED))
    try:
        status = work()
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else BROKEN
    except Exception as error:
        status = BROKEN
        if not _ended.is_set():  # or this is only the echo of another's failure
            _report(error)
    signal.signal(signal.SIGINT, lambda *_: _announce_end(128 + signal.SIGINT))
    if status or is_leader():
        _announce_end(status)
    while True:
        watcher.join(_POLL_S)


def _report(error: Exception) -> None:
    if any(word in str(error) for word in ("Gloo", "UNAVAILABLE:")):
        print("error: lost another process; run them all again to carry on", file=sys.stderr)
    else:
        traceback.print_exception(error)


def _announce_end(status: int) -> None:
    with contextlib.suppress(jax.errors.JaxRuntimeError, AttributeError):  # another was first
        _send(_END, b"%d %d" % (status, global_state.process_id))


def _exit_at_the_end() -> None:
    status = BROKEN
    try:
        status, origin = map(int, _receive(_END).split())
        _ended.set()
        if status and origin != global_state.process_id:
            print(f"stopping with process {origin}, whose status is {status}", file=sys.stderr)
        sys.stdout.flush()
        threading.Timer(FAREWELL_S, os._exit, [status]).start()
        jax.distributed.shutdown()  # JAX aborts a process whose coordinator leaves before it
    finally:
        os._exit(status)


def _send_value(key: str, value: Any) -> None:
    content = serialization.msgpack_serialize(value)
    starts = range(0, len(content), _PART_BYTES)
    for number, start in enumerate(starts):
        _send(f"{key}/{number}", content[start : start + _PART_BYTES])
    _send(f"{key}/parts", b"%d" % len(starts))


def _receive_value(key: str) -> Any:
    numbers = range(int(_receive(f"{key}/parts")))
    parts = [_receive(f"{key}/{number}", _PART_TIMEOUT_S) for number in numbers]
    return serialization.msgpack_restore(b"".join(parts))


def _send(key: str, content: bytes) -> None:
    client: Any = global_state.client
    client.key_value_set_bytes(key, content)


def _receive(key: str, retry_s: float = _POLL_S) -> bytes:
    client: Any = global_state.client
    while True:
        try:
            return client.blocking_key_value_get_bytes(key, round(retry_s * 1000))
        except jax.errors.JaxRuntimeError as error:
            if "DEADLINE_EXCEEDED" not in str(error):
                raise
