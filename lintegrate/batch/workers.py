"""Where the runs of a batch are done: in local processes, or on the workers of a Dask scheduler."""

from __future__ import annotations

import logging
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import Any

from lintegrate.batch.commands import Command, CommandResult, Parcel, execute
from lintegrate.errors import Fault, InputError
from lintegrate.methods.search.compilation import compile_search

logger = logging.getLogger(__name__)

Work = Sequence[tuple[Command, Parcel]]
Results = Generator[tuple[Command, CommandResult], None, None]
Workers = Callable[[Work, threading.Event], Results]
"""Yields results as they come, until all are in or the event is set. Closing it stops the runs that are under way."""

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10


def run_locally(processes: int, work: Work, interrupt: threading.Event) -> Results:
    """Do the runs on this machine, so many at once. The search is compiled first, so that no run pays for that."""
    compile_search({part for command, _ in work for part in command.parts}, interrupt=interrupt)
    if interrupt.is_set():
        return
    given_up = threading.Event()
    threads = futures.ThreadPoolExecutor(processes)
    try:
        pending = {threads.submit(execute, command, parcel, given_up.is_set): command for command, parcel in work}
        while pending and not interrupt.is_set():
            for future in futures.wait(pending, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
                yield pending.pop(future), _result_of(future)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        given_up.set()
        threads.shutdown()


def run_on_cluster(address: str, work: Work, interrupt: threading.Event) -> Results:
    """Do the runs on the workers of the Dask scheduler at this address.

    Each dataset is sent once, as a Dask task of its own, so that the scheduler can resend it when a worker is lost.
    """
    with _connect(address) as client:
        if not client.nthreads():
            logger.info("The scheduler has no workers yet. Start one with `dask worker %s`.", address)
        batch = uuid.uuid4().hex
        parcels = {parcel.digest: parcel for _, parcel in work}
        sent = {
            digest: client.submit(Parcel, parcel.archive, parcel.arguments, key=f"dataset-{digest}-{batch}")
            for digest, parcel in parcels.items()
        }
        pending = {
            client.submit(_execute_on_worker, command, sent[parcel.digest], key=f"run-{number}-{batch}"): command
            for number, (command, parcel) in enumerate(work)
        }
        while pending and not interrupt.wait(_POLL_SECONDS):
            if client.status != "running" or any(future.cancelled() for future in pending):
                remedy = "Start it again and repeat the command; finished runs are kept"
                raise InputError(Fault(f"The scheduler at {address} was lost", remedy))
            for future in [future for future in pending if future.done()]:
                result = _result_of(future)
                yield pending.pop(future), result
                future.release()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install the cluster extra: pip install ".[cluster]" in a clone'
        raise InputError(Fault("--scheduler needs Dask, which is not installed", remedy)) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a lost scheduler as a traceback
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError) as error:
        remedy = "Start `dask scheduler`, and give the address that it prints"
        raise InputError(Fault(f"No scheduler answers at {address} ({error})", remedy)) from None


def _execute_on_worker(command: Command, parcel: Parcel) -> CommandResult:
    from distributed import get_worker

    worker = get_worker()
    return execute(command, parcel, lambda: is_abandoned(worker))


def is_abandoned(worker: Any) -> bool:
    """Whether the Dask worker is closing, or no client waits any longer for what this thread does.

    Dask cannot stop a running task, so a run asks this and ends itself. Dask has no public way to ask. With a version
    that keeps these facts elsewhere the result is False, and an abandoned run goes on to its own end.
    """
    try:
        is_cancelled = worker.state.tasks[worker.get_current_task()].state == "cancelled"
        return bool(is_cancelled or worker.status.name.startswith("clos"))
    except (AttributeError, LookupError, TypeError):
        return False


def _result_of(future: Any) -> CommandResult:
    try:
        return future.result()
    except Exception as error:
        return CommandResult.of_failure(f"{type(error).__name__}: {error}")
