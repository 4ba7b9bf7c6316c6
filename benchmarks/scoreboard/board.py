"""Running jobs on all cores, and keeping each record so that it is made only once."""

import json
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from lqm_mpc.formats.common.files import write_text
from lqm_mpc.study.pool import cores, run_locally
from lqm_mpc.study.progress import ProgressLine
from lqm_mpc.study.task import Failure

from .jobs import Job, Record


class Board:
    """`made` counts the jobs that had to be run. A job that fails is listed in `failures`, and not kept."""

    def __init__(self, folder: Path, workers: int | None = None) -> None:
        self._folder, self._workers = folder / "runs", workers or cores()
        self.made = 0
        self.failures: list[str] = []

    def records(self, jobs: Sequence[Job]) -> list[Record | None]:
        paths = {job: self._path(job.digest()) for job in jobs}
        missing = list({path: job for job, path in paths.items() if _stored(path) is None}.values())
        outcomes = run_locally(missing, self._workers, lambda key, fraction: None)
        with closing(outcomes), ProgressLine(f"{len(missing)} runs") as progress:
            for done, (job, outcome) in enumerate(outcomes, 1):
                if not isinstance(outcome, Failure) and self._path(outcome.pop("digest")) != paths[job]:
                    outcome = Failure("the code was edited after the command began; run it again")
                if isinstance(outcome, Failure):
                    self.failures.append(f"{job.case.name}, {job.key}: {' '.join(outcome.error.split())}")
                else:
                    write_text(paths[job], json.dumps(outcome))
                self.made += 1
                progress(done / len(missing))
        return [_stored(paths[job]) for job in jobs]

    def _path(self, digest: str) -> Path:
        return self._folder / f"{digest[:32]}.json"


def _stored(path: Path) -> Record | None:
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    return None
