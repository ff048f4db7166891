"""One piece of work done on many tasks: in this process, in new ones, or by a caller's executor.

Workers get their tasks as bytes and open no file, so they may be on other computers.
"""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from ctypes import c_bool
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias
from uuid import uuid4

from fieldinv._base import arguments
from fieldinv._base.errors import AnalysisError, Cancelled, FieldinvError
from fieldinv._base.progress import COMPILING, Progress
from fieldinv._base.version import VERSION

Work: TypeAlias = Callable[[Any, Progress], object]
"""Gives a task's outcome, which is never None."""

_TASKS_A_WORKER = 12
"""Enough to keep a worker busy while what it has finished is being stored."""
_GATHERING_SECONDS = 0.1
_MOST_PROCESSES = 61
"""Windows can wait on no more."""
_RESUME = "what a survey file has stored is safe, and the same command goes on from there"


@dataclass(frozen=True)
class Workers:
    """Where fits are made. With an `executor`, `jobs` is how many of its workers are kept busy."""

    jobs: int = 1
    executor: Executor | None = None

    @classmethod
    def of(cls, jobs: int | None, executor: Executor | None) -> "Workers":
        """From a script's arguments. By default there is a job for each core."""
        if not (executor is None or isinstance(executor, Executor)):
            raise arguments.refusal("executor", "a concurrent.futures.Executor", executor)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return cls((0 if jobs is None else arguments.whole(jobs, "jobs", 0)) or cores, executor)

    @contextmanager
    def pool(self, work: Work, tasks: int, progress: Progress) -> Iterator["Pool"]:
        """For at most so many tasks. Those still in hand when the block ends are cancelled."""
        if self.executor:
            pool = _Elsewhere(work, progress, self.executor, self.jobs)
            try:
                yield pool
            finally:
                pool.cancel()
        elif (count := min(self.jobs, tasks, _MOST_PROCESSES)) > 1:
            # Spawning is all that Windows has, and a forked child would share the store's connection.
            context = multiprocessing.get_context("spawn")
            # Flags without locks, which a worker that is killed could leave held.
            stop, compiling = context.RawValue(c_bool), context.RawValue(c_bool)
            executor = ProcessPoolExecutor(count, context, _prepare, (stop, compiling))
            try:
                yield _Elsewhere(work, progress, executor, count, compiling)
            finally:
                stop.value = True
                executor.shutdown(cancel_futures=True)
        else:
            yield Pool(work, progress)


class Pool:
    """Does each task in this process."""

    room = 1
    """How many tasks are worth having in hand at once."""

    def __init__(self, work: Work, progress: Progress) -> None:
        self._work, self._progress = work, progress

    def submit(self, key: int, task: Any) -> None:
        self._next = key, task

    def finished(self) -> list[tuple[int, Any]]:
        """The keys and outcomes of the tasks that end within a moment, if any do."""
        key, task = self._next
        return [(key, self._work(task, self._progress))]


class _Elsewhere(Pool):
    """The work may hold a whole survey beneath, so it is sent only when a worker turns out to lack it."""

    def __init__(
        self, work: Work, progress: Progress, executor: Executor, jobs: int, compiling: c_bool | None = None
    ) -> None:
        super().__init__(work, progress)
        self.room, self._executor, self._compiling = _TASKS_A_WORKER * jobs, executor, compiling
        self._name, self._sent = uuid4().hex, dict[Future[Any], tuple[int, bytes]]()

    @cached_property
    def _packed_work(self) -> bytes:
        return pickle.dumps(self._work)

    def submit(self, key: int, task: Any) -> None:
        self._send(key, pickle.dumps(task), None)

    def _send(self, key: int, task: bytes, work: bytes | None) -> None:
        with _failure_explained():
            self._sent[self._executor.submit(_do, VERSION, self._name, work, task)] = key, task

    def finished(self) -> list[tuple[int, Any]]:
        if self._compiling is not None and self._compiling.value:
            self._compiling.value = False
            self._progress(COMPILING, 0.0)
        wait(self._sent, _GATHERING_SECONDS)
        ended, outcomes = [future for future in self._sent if future.done()], []
        # What has been finished is handed over before a failure ends the run.
        for future in [each for each in ended if not (each.cancelled() or each.exception())] or ended:
            key, task = self._sent.pop(future)
            with _failure_explained():
                outcome = future.result()
            if outcome is None:
                self._send(key, task, self._packed_work)
            else:
                outcomes.append((key, outcome))
        return outcomes

    def cancel(self) -> None:
        for future in self._sent:
            future.cancel()


@contextmanager
def _failure_explained() -> Iterator[None]:
    try:
        yield
    except FieldinvError:
        raise
    except BrokenExecutor as error:
        raise AnalysisError(
            f"a worker process ended abruptly; {_RESUME}. "
            'A script must make this call under `if __name__ == "__main__":`, or ask for one job'
        ) from error
    except Exception as error:  # each kind of executor has its own
        logging.getLogger(__name__).exception("the workers failed")
        raise AnalysisError(f"the workers failed or were lost ({error!r:.300}); {_RESUME}") from error


_flags: dict[str, c_bool] = {}
"""Only in a process that `Workers` started."""


def _prepare(stop: c_bool, compiling: c_bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and stops us in good order
    _flags.update(stop=stop, compiling=compiling)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _report(stage: str, fraction: float) -> None:
    if _flags and _flags["stop"].value:
        raise Cancelled("the work was stopped")
    if _flags and stage == COMPILING:
        _flags["compiling"].value = True


@lru_cache(4)
def _work_named(name: str) -> list[Work]:
    """Empty until this process has been sent it."""
    return []


def _do(version: str, name: str, work: bytes | None, task: bytes) -> object:
    """The task's outcome, or None to ask for the work."""
    if version != VERSION:
        raise AnalysisError(f"a worker has fieldinv {VERSION}; install {version} there, as on this computer")
    if is_first := not (known := _work_named(name)):
        if work is None:
            return None
        known.append(pickle.loads(work))
    outcome = known[0](pickle.loads(task), _report)
    if is_first and _flags:
        gc.freeze()  # the libraries are loaded now, and need not be searched for garbage ever again
    return outcome
