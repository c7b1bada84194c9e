"""Runs tasks on a dask.distributed cluster, whose workers read the movies themselves."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import psutil

from napari_ddm.batch.task import SampleTask
from napari_ddm.errors import DDMError
from napari_ddm.experiment.measuring import explain
from napari_ddm.experiment.sample import Sample
from napari_ddm.jobs import Job

_CONNECT_SECONDS = 10.0
_POLL_SECONDS = 0.2
# dask pauses a worker at 80% of its memory limit, and kills it at 95%.
_SHARE_OF_LIMIT = 0.7
# In bytes: what compiling and fitting add to a fresh worker, and the least that a DICF works with.
_OVERHEAD, _LEAST_BUDGET = 2.5e8, 5e7


def run_on_cluster(
    address: str,
    tasks: Sequence[SampleTask],
    job: Job,
    finish: Callable[[int, Sample | str], None],
) -> None:
    """Call `finish` with each task's index and outcome as it arrives.

    The scheduler gives the task of a worker that dies to another.
    """
    with _connect(address) as client:
        pending = {
            index: client.submit(_run_on_worker, task, pure=False)
            for index, task in enumerate(tasks)
        }
        while pending:
            for index in [index for index, future in pending.items() if future.done()]:
                finish(index, _outcome(pending.pop(index), address))
            try:
                workers = len(client.nthreads())
            except Exception as error:  # what a closed client raises depends on when it noticed
                raise _lost(address) from error
            stage = f"Analysing on {workers} worker{'' if workers == 1 else 's'}"
            stage = stage if workers else "Waiting for a worker to join the cluster"
            job.report(1 - len(pending) / len(tasks), stage)
            time.sleep(_POLL_SECONDS)


def _run_on_worker(task: SampleTask) -> Sample | str:
    """Run `task` within the worker's memory limit, which by default is its share of the cores."""
    from distributed import get_worker

    worker, recipe = get_worker(), task.sample.recipe
    if limit := worker.memory_manager.memory_limit:
        room = _SHARE_OF_LIMIT * limit - psutil.Process().memory_info().rss - _OVERHEAD
        budget = min(recipe.dicf.budget, max(room / worker.state.nthreads, _LEAST_BUDGET))
        recipe = replace(recipe, dicf=replace(recipe.dicf, memory_gb=budget / 1e9))
    return replace(task, sample=replace(task.sample, recipe=recipe)).run()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise DDMError(
            'A cluster needs dask.distributed. Install it with: pip install "napari-ddm[cluster]"'
        ) from error
    # Without an address, dask would take one from its own configuration or start a cluster.
    if not address.strip():
        raise DDMError("The scheduler's address is empty. Give the one `dask scheduler` prints.")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise DDMError(
            f"No scheduler answers at {address} ({error}). Start one with `dask scheduler`, and "
            "give the address that it prints."
        ) from error


def _outcome(future: Any, address: str) -> Sample | str:
    from distributed import KilledWorker

    try:
        outcome: Sample | str = future.result()
    except KilledWorker:
        return "Every worker that tried it died. Check the file, and the workers' memory."
    except Exception as error:
        if future.cancelled() or isinstance(error, OSError):
            raise _lost(address) from error
        return explain(error)
    return outcome


def _lost(address: str) -> DDMError:
    return DDMError(
        f"The connection to the scheduler at {address} was lost. Finished results are kept: "
        "restart the cluster, and run the same command again."
    )
