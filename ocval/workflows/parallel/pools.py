"""Pools of workers, local or on a Dask cluster, and the messages that they exchange.

Local workers are new interpreters, connected by pipes. A worker ends when its pipe closes, so none is left
after its parent is killed. The existing libraries do not meet these needs:

- ``multiprocessing`` runs the user's script again in each worker, or forks a process that has threads.
- loky leaves its workers running after the parent is killed. Its workers share one queue of results, so
  the parent waits for ever if a worker is killed while it sends a result.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from ocval import __version__
from ocval.errors import OcvalError, UsageError

_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_START = "from ocval.workflows.parallel.pools import serve; serve()"
#: How long to wait for the scheduler, and for the first worker of an empty cluster.
_CONNECT_SECONDS, _WAIT_FOR_WORKERS_SECONDS = 10.0, 120.0
_POLL_SECONDS = 2.0
_RUN_AGAIN = "The finished work is saved. Run the command again"
#: Neither HDF5 nor numba's own pool of threads may be used by two threads at once.
_ONE_AT_A_TIME = threading.Lock()


def pack(task: Callable[[], Any]) -> bytes:
    return pickle.dumps(task, pickle.HIGHEST_PROTOCOL)


def answer(task: bytes) -> bytes:
    """Run a packed task, and pack its result or its error."""
    try:
        return pickle.dumps((pickle.loads(task)(), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        if not isinstance(error, OcvalError):
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


def unpack(message: bytes) -> Any:
    """Return a task's result, or raise its error."""
    result, error = pickle.loads(message)
    if error is not None:
        raise error
    return result


class Processes:
    """A pool of local workers, each limited to ``threads`` threads."""

    def __init__(self, size: int, threads: int) -> None:
        self.size = size
        limits = dict.fromkeys(_THREAD_LIMITS, str(threads))
        environment = limits | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._all = [
            # In its own session, a worker does not receive Ctrl-C. The parent ends it.
            subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
                # Windows has no sessions, and does the same for a new group.
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            for _ in range(size)
        ]
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for process in self._all:
            self._idle.put(process)
        self._threads = ThreadPoolExecutor(size)

    def submit(self, task: bytes) -> Callable[[], bytes]:
        return self._threads.submit(self._exchange, task).result

    def close(self) -> None:
        for process in self._all:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._all:
            with suppress(OSError), process:
                process.wait()

    def _exchange(self, task: bytes) -> bytes:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return bytes(pickle.load(process.stdout))
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise OcvalError(
                "A worker process was lost, perhaps because memory ran out. "
                f"{_RUN_AGAIN}, with fewer --workers."
            ) from error
        finally:
            self._idle.put(process)


def serve() -> None:
    """Answer the tasks on standard input until it closes."""
    answers = os.fdopen(os.dup(1), "wb")
    # Send printed text to standard error, so that it is not mixed with the answers.
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            pickle.dump(answer(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


class Cluster:
    """A Dask cluster. Its scheduler gives the tasks of a lost worker to the others."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise UsageError("--scheduler needs Dask. Install it: pip install 'ocval[cluster]'.") from error
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OcvalError(
                "No Dask scheduler answers at that address. Check that it is running, and give --scheduler "
                "as it prints it, such as tcp://HOST:8786."
            ) from error
        self._errors = (OSError, CancelledError, distributed.client.ClosedClientError)
        self._killed = distributed.KilledWorker
        self.size = max(1, len(self._client.nthreads()))

    def submit(self, task: bytes) -> Callable[[], bytes]:
        import dask

        try:
            # Each task carries its data, because scattered data is lost with the worker that holds it.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "4 GB"}):
                return partial(
                    self._wait, self._client.submit(_answer_on_cluster, task, __version__, pure=False)
                )
        except self._errors as error:
            raise OcvalError(f"The Dask scheduler was lost. {_RUN_AGAIN}.") from error

    def close(self) -> None:
        self._client.close()

    def _wait(self, future: Any) -> bytes:
        try:
            last_seen = time.monotonic()
            while time.monotonic() - last_seen < _WAIT_FOR_WORKERS_SECONDS:
                try:
                    return bytes(future.result(_POLL_SECONDS))
                except TimeoutError:
                    if workers := self._client.nthreads():
                        self.size, last_seen = len(workers), time.monotonic()
        except self._killed as error:
            raise OcvalError(
                f"One task ended several Dask workers, perhaps because memory ran out. {_RUN_AGAIN}."
            ) from error
        except self._errors as error:
            raise OcvalError(f"The Dask scheduler was lost. {_RUN_AGAIN}.") from error
        raise OcvalError(f"The Dask cluster has no workers. {_RUN_AGAIN} when it has some.")


def _answer_on_cluster(task: bytes, version: str) -> bytes:
    """On a worker: run one task, on as many cores as the worker was given threads."""
    import distributed
    import numba

    if version != __version__:
        raise OcvalError(f"A Dask worker has ocval {__version__}, not {version}. Install the same on all.")
    with _ONE_AT_A_TIME:
        numba.set_num_threads(min(distributed.get_worker().state.nthreads, numba.config.NUMBA_NUM_THREADS))
        return answer(task)
