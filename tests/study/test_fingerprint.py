import threading

import numpy as np
import pytest
from study_support import Split, street

from lqm_mpc.study.fingerprint import fingerprint

NOTEBOOK_CELL = """
from lqm_mpc.control.controller import Controller
GAIN = 2
def helper(x): return [x * GAIN for _ in range(3)]
class Mine(Controller):
    limit = 5
    def decide(self, observation): return super().start(None) or helper(7)
"""


def defined_by(cell):
    names = {"__name__": "__main__"}
    exec(cell, names)
    return fingerprint(names["Mine"]())


@pytest.mark.parametrize(
    "edit", [("GAIN = 2", "GAIN = 3"), ("x * G", "x + G"), ("(7)", "(8)"), ("= 5", "= 6")]
)
def test_editing_a_users_controller_changes_it(edit):
    assert defined_by(NOTEBOOK_CELL) == defined_by("\n# moved down\n" + NOTEBOOK_CELL)
    assert defined_by(NOTEBOOK_CELL) != defined_by(NOTEBOOK_CELL.replace(*edit))


def test_closures_and_long_arrays_count_in_full():
    def cost(weight):
        return lambda x: weight * x

    assert fingerprint(cost(1)) == fingerprint(cost(1)) != fingerprint(cost(2))
    assert fingerprint(np.zeros(5000)) != fingerprint(np.eye(1, 5000, 2500)[0])


def test_equal_values_agree_whatever_was_cached():
    used = street()
    assert used.network.link_index
    assert fingerprint(used, Split(40)) == fingerprint(street(), Split(40.0))


def test_a_file_counts_by_its_content(tmp_path):
    file = tmp_path / "routes.xml"
    file.write_text("a")
    before = fingerprint([file])
    file.write_text("b")
    assert fingerprint([file]) != before


def test_what_cannot_be_looked_into_never_matches():
    lock = threading.Lock()
    assert fingerprint(lock) != fingerprint(lock)
