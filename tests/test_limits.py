import math
import re
from pathlib import Path

import pytest

from lqm_mpc import limits
from lqm_mpc.errors import InputError


def test_a_city_is_within_the_limits_and_far_more_is_not():
    limits.check_links(100_000)
    limits.check_steps(7 * 86_400, 1)
    limits.check_horizon(3600, 1)
    limits.check_record(7000, 8640)
    for check, arguments in [
        (limits.check_links, (10**7,)),
        (limits.check_steps, (86_400, 1e-3)),
        (limits.check_horizon, (1e6, 100)),
        (limits.check_horizon, (3600, 1e-3)),
        (limits.check_record, (10**5, 10**5)),
        (limits.check_unpacked, (2**40,)),
        (limits.check_cells, (10**9,)),
    ]:
        with pytest.raises(InputError, match="limit of"):
            check(*arguments)


@pytest.mark.parametrize("step_s", [0, -1, math.nan, math.inf])
def test_a_step_must_be_positive(step_s):
    with pytest.raises(InputError, match="positive"):
        limits.check_steps(100, step_s)


def test_files_that_are_missing_folders_or_too_large(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 11)
    for name, cause in [("none", "no such file"), (".", "folder"), ("big", "larger than")]:
        with pytest.raises(InputError, match=cause):
            limits.check_file(tmp_path / name, 10)


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
    assert set(re.findall(r"MAX_\w+", page)) == {name for name in vars(limits) if name.startswith("MAX_")}
