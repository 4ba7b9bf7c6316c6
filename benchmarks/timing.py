"""What the speed benchmarks share. Times are CPU time of this process."""

import time
from collections.abc import Callable, Sequence


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least time that `work` takes."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(cells: Sequence[str]) -> None:
    row(*cells)
    print("|" + "---|" * len(cells))
