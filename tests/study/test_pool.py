import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from lqm_mpc.study.pool import compile_once

# No main guard, and a controller that lives in __main__. At the higher demand it waits while "hold" exists.
SCRIPT = """
import os, time
from study_support import Split, street
from lqm_mpc.study.comparison import compare

class Mine(Split):
    def decide(self, observation):
        while self.scenario.demand_scale > 1 and observation.time_s > 100 and os.path.exists("hold"):
            open("waiting", "w").close()
            time.sleep(0.02)
        return super().decide(observation)

study = compare(street(), [Mine(log="log")], seeds=[1], demand_levels=[1, 2], out="out", workers=2)
print(len(study.runs()))
"""


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("the condition never came true")


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_plain_script_resumes_after_it_is_stopped(tmp_path, stop):
    restore_ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "script.py").write_text(restore_ctrl_c + SCRIPT)
    (tmp_path / "hold").touch()
    (tmp_path / "temp").mkdir()
    command = [sys.executable, "script.py"]
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "TMPDIR": str(tmp_path / "temp")}
    options = {
        "cwd": tmp_path,
        "env": env,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "text": True,
    }
    with subprocess.Popen(command, **options) as process:
        try:
            wait_for(
                lambda: (tmp_path / "waiting").exists() and (tmp_path / "out/split/seed1/run.npz").exists()
            )
        finally:
            process.send_signal(getattr(signal, stop))
        # Workers share standard error, so this returns only when none is left behind.
        process.communicate(timeout=120)
    assert str(process.pid) not in (tmp_path / "log").read_text().split()
    assert not list((tmp_path / "temp").iterdir())
    (tmp_path / "hold").unlink()
    assert subprocess.run(command, **options, check=True).stdout == "2\n"
    assert len((tmp_path / "log").read_text().split()) == 3


def test_the_first_run_of_a_kind_starts_alone():
    compiled, lock = set(), threading.Lock()
    with compile_once("mpc", compiled, lock, lambda _: None) as progress:
        progress(0.0)
        assert lock.locked()
        progress(0.1)
        assert not lock.locked()
    with compile_once("mpc", compiled, lock, lambda _: None):
        assert not lock.locked()
    with compile_once("other", compiled, lock, lambda _: None):
        assert lock.locked()
    assert not lock.locked()
