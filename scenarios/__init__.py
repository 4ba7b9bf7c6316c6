"""Bundled scenarios and generators."""

from ._corridor import corridor
from ._grid import grid
from ._intersection import intersection, intersection_tfs

__all__ = ["corridor", "grid", "intersection", "intersection_tfs"]
