"""One piece of work done on many tasks, in new processes or, for one core, in this one."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from ctypes import c_bool
from typing import Any, Protocol, TypeAlias

from fieldinv._base.errors import AnalysisError, Cancelled
from fieldinv._base.progress import COMPILING, Progress

Work: TypeAlias = Callable[[Any, Progress], Any]

# Enough to keep a worker busy while what it has finished is being stored.
_TASKS_A_WORKER = 12
_GATHERING_SECONDS = 0.1


class Pool(Protocol):
    """Does tasks, in this process or in others."""

    room: int
    """How many tasks are worth having in hand at once."""

    def submit(self, key: int, task: Any) -> None: ...

    def finished(self) -> list[tuple[int, Any]]:
        """The keys and outcomes of the tasks that end within a moment, if any do."""


@contextmanager
def pool_of(work: Work, processes: int, progress: Progress) -> Iterator[Pool]:
    """Tasks still running when the block ends are cancelled. From other processes, `progress` hears
    only of a compilation.
    """
    if processes <= 1:
        yield _Here(work, progress)
        return
    # Spawning is all that Windows has, and a forked child would share the store's connection.
    context = multiprocessing.get_context("spawn")
    # Flags without locks, which a worker that is killed could leave held.
    stop, compiling = context.RawValue(c_bool), context.RawValue(c_bool)
    executor = ProcessPoolExecutor(processes, context, _prepare, (work, stop, compiling))
    try:
        yield _Elsewhere(executor, _TASKS_A_WORKER * processes, compiling, progress)
    except BrokenProcessPool as error:
        raise AnalysisError(
            "a worker process ended abruptly; what was finished is stored, so run the same again to resume. "
            'A script must make this call under `if __name__ == "__main__":`, or ask for one job'
        ) from error
    finally:
        stop.value = True
        executor.shutdown(cancel_futures=True)


class _Here:
    room = 1

    def __init__(self, work: Work, progress: Progress) -> None:
        self._work, self._progress = work, progress
        self._tasks: list[tuple[int, Any]] = []

    def submit(self, key: int, task: Any) -> None:
        self._tasks.append((key, task))

    def finished(self) -> list[tuple[int, Any]]:
        key, task = self._tasks.pop()
        return [(key, self._work(task, self._progress))]


class _Elsewhere:
    def __init__(
        self, executor: ProcessPoolExecutor, room: int, compiling: c_bool, progress: Progress
    ) -> None:
        self.room = room
        self._executor, self._compiling, self._progress = executor, compiling, progress
        self._keys: dict[Future[Any], int] = {}

    def submit(self, key: int, task: Any) -> None:
        self._keys[self._executor.submit(_do, task)] = key

    def finished(self) -> list[tuple[int, Any]]:
        if self._compiling.value:
            self._compiling.value = False
            self._progress(COMPILING, 0.0)
        ended = wait(self._keys, _GATHERING_SECONDS).done
        return [(self._keys.pop(future), future.result()) for future in list(self._keys) if future in ended]


_warm = threading.Event()
_in_worker: list[tuple[Work, c_bool, c_bool]] = []


def _prepare(work: Work, stop: c_bool, compiling: c_bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and stops us in good order
    _in_worker.append((work, stop, compiling))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(task: Any) -> Any:
    work, stop, compiling = _in_worker[0]

    def report(stage: str, fraction: float) -> None:
        if stop.value:
            raise Cancelled("the work was stopped")
        if stage == COMPILING:
            compiling.value = True

    outcome = work(task, report)
    if not _warm.is_set():
        _warm.set()
        gc.freeze()  # the libraries are loaded now, and need not be searched for garbage ever again
    return outcome
