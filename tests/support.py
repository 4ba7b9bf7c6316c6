"""Helpers that several test modules share."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
NETWORKS = ("cologne1", "cologne8", "ingolstadt1", "ingolstadt7", "ingolstadt21", "acosta")

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder ../shared is absent")


def shared_config(name):
    return next((SHARED / "networks" / name).glob("*.sumocfg"))
