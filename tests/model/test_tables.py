"""Many profiles evaluated at once."""

import numpy as np
import pytest

from lqm_mpc.model.inputs.tables import ProfileTable
from lqm_mpc.network import Profile


@pytest.mark.parametrize(("begin_s", "dt_s"), [(-20.0, 1.0), (3.3, 0.7), (0.0, 45.0), (500.0, 2.0)])
def test_a_table_has_each_profiles_own_means(begin_s, dt_s):
    random = np.random.default_rng(1)
    profiles = [Profile.constant(2.0)] + [
        Profile(np.cumsum(random.integers(1, 30, count)), random.integers(0, 3, count), linear)
        for count in (2, 5, 9)
        for linear in (False, True)
    ]
    expected = np.transpose([profile.means(begin_s + dt_s * np.arange(201)) for profile in profiles])
    assert ProfileTable(profiles).means(begin_s, dt_s, 200) == pytest.approx(expected, abs=1e-10)
