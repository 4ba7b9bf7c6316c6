"""Runs on the cores of this machine."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

import cloudpickle

from .task import Failure, Key, Outcome, Progress, Task
from .worker import NotPortable, Worker

Report = Callable[[Key, float], None]
Outcomes = Generator[tuple[Task, Outcome], None, None]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(tasks: Sequence[Task], workers: int, report: Report) -> Outcomes:
    """Outcomes as they come. With one worker, and for a controller that cannot be sent, runs stay here."""
    here: list[Task] = []
    if min(workers, len(tasks)) > 1:
        yield from _in_workers(tasks, min(workers, len(tasks)), report, here)
    else:
        here += tasks
    for task in here:
        yield task, task.execute(partial(report, task.key))


@contextmanager
def compile_once(
    kernels: str, compiled: set[str], lock: AbstractContextManager[Any], progress: Progress
) -> Iterator[Progress]:
    """Let the first run of each kind get under way alone, so that others find its kernels in the cache.

    The run must report to the function that this yields.
    """
    with ExitStack() as held:
        if kernels not in compiled:
            held.enter_context(lock)
        if kernels in compiled:
            held.close()

        def under_way(fraction: float) -> None:
            if fraction > 0:
                compiled.add(kernels)
                held.close()
            progress(fraction)

        yield under_way


def _in_workers(tasks: Sequence[Task], count: int, report: Report, not_portable: list[Task]) -> Outcomes:
    waiting = list(reversed(tasks))
    # Threads only carry messages, so that callbacks and saving happen in the caller's thread.
    events: queue.SimpleQueue[tuple[Task, float | Outcome | None]] = queue.SimpleQueue()
    compiled: set[str] = set()
    compiling, roster = threading.Lock(), threading.Lock()
    threads = max(1, cores() // count)
    workers: list[Worker] = []

    def attempt(slot: int, task: Task) -> Outcome | None:
        try:
            pickled = cloudpickle.dumps(task)
        except Exception:
            return None
        try:
            with compile_once(task.kernels, compiled, compiling, lambda f: events.put((task, f))) as progress:
                return workers[slot].execute(pickled, progress)
        except NotPortable:
            return None

    def drive(slot: int) -> None:
        while True:
            try:
                with roster:
                    if not waiting:
                        return
                    task = waiting.pop()
                    if not workers[slot].alive:
                        workers[slot] = Worker(threads)
                events.put((task, attempt(slot, task)))
            except Exception as error:
                events.put((task, Failure.of(error)))

    try:
        workers.extend(Worker(threads) for _ in range(count))
        for slot in range(count):
            threading.Thread(target=drive, args=(slot,), daemon=True).start()
        remaining = len(tasks)
        while remaining:
            task, event = events.get()
            if isinstance(event, float):
                report(task.key, event)
                continue
            remaining -= 1
            if event is None:
                not_portable.append(task)
            else:
                yield task, event
    finally:
        with roster:
            waiting.clear()
        for worker in workers:
            worker.close()
