import importlib.util

import pytest

from lqm_mpc.errors import InputError
from lqm_mpc.formats.sumo.binaries import find_binary


def test_sumo_home_serves_without_the_wheel_and_the_extra_is_named_without_either(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SUMO_HOME", str(tmp_path))
    with pytest.raises(InputError, match=r'pip install "\.\[sumo\]"'):
        find_binary()
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sumo").touch(0o755)
    assert find_binary() == tmp_path / "bin/sumo"
