"""Work that must not hold up the keys: each lane is a thread that does its jobs in turn."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from time import monotonic
from typing import Any, Literal, TypeAlias, TypeVar, get_args

from fieldinv._base.errors import Cancelled, FieldinvError
from fieldinv._base.log import log_unexpected
from fieldinv._base.progress import COMPILING

Lane: TypeAlias = Literal["device", "analysis", "background", "store"]
Found = TypeVar("Found")

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    lane: Lane
    label: str
    """What it is doing, for the screen; empty for work not worth a mention."""
    stage: str = ""
    fraction: float = 0.0
    cancelled: bool = False

    def progress(self, stage: str, fraction: float) -> None:
        self.stage, self.fraction = stage, fraction
        if self.cancelled:
            raise Cancelled


class Jobs:
    """Textual's own workers would run in any order, and keep the program from ending during a compilation.

    Parameters
    ----------
    post
        Has the screen's thread call something. All but a job's own work runs there.
    changed, failed
        Told when a job begins or ends, and of a failure that its owner does not deal with.
    """

    def __init__(
        self,
        post: Callable[[Callable[[], object]], object],
        changed: Callable[[], None],
        failed: Callable[[str], None],
    ) -> None:
        self.post, self.changed, self.failed = post, changed, failed
        self.active: list[Job] = []
        self._queues: dict[Lane, SimpleQueue[Callable[[], None] | None]] = {
            lane: SimpleQueue() for lane in get_args(Lane)
        }
        self._threads = [
            threading.Thread(target=_serve, args=[queue], name=lane, daemon=True)
            for lane, queue in self._queues.items()
        ]
        for thread in self._threads:
            thread.start()

    @property
    def compiling(self) -> Job | None:
        return next((job for job in self.active if job.stage == COMPILING), None)

    def start(
        self,
        lane: Lane,
        label: str,
        work: Callable[[Job], Found],
        done: Callable[[Found], object] = lambda _: None,
        failed: Callable[[str], object] | None = None,
    ) -> Job:
        job = Job(lane, label)
        self.active.append(job)
        self._queues[lane].put(partial(self._run, job, work, done, failed or self.failed))
        self.changed()
        return job

    def within(self, *lanes: Lane) -> list[Job]:
        """The jobs worth a mention that run or wait in these lanes."""
        return [job for lane in lanes for job in self.active if job.lane == lane and job.label]

    def cancel(self, *lanes: Lane) -> bool:
        """Returns whether there was anything to cancel."""
        jobs = [job for job in self.within(*lanes) if not job.cancelled]
        for job in jobs:
            job.cancelled = True
        return bool(jobs)

    def close(self, patience: float) -> bool:
        """Stop all but the writing of the store, and return whether every thread ended in time."""
        for job in self.active:
            job.cancelled = job.lane != "store"
        for queue in self._queues.values():
            queue.put(None)
        deadline = monotonic() + patience
        for thread in self._threads:
            thread.join(None if thread.name == "store" else max(0, deadline - monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def _run(
        self,
        job: Job,
        work: Callable[[Job], Any],
        done: Callable[[Any], object],
        failed: Callable[[str], object],
    ) -> None:
        then: Callable[[], object]
        try:
            job.progress("", 0.0)
            then = partial(done, work(job))
        except Cancelled:
            then = bool
        except FieldinvError as error:
            _log.warning("%s: %s", job.label or job.lane, error)
            then = partial(failed, str(error))
        except Exception as error:  # the survey goes on, whatever one analysis met
            then = partial(failed, log_unexpected(error))
        self.post(partial(self._finish, job, then))

    def _finish(self, job: Job, then: Callable[[], object]) -> None:
        self.active.remove(job)
        then()
        self.changed()


def _serve(queue: SimpleQueue[Callable[[], None] | None]) -> None:
    while run := queue.get():
        run()
