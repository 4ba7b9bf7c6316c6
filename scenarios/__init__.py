"""Bundled scenarios and generators."""

from ._corridor import corridor
from ._drawn import drawn, drawn_files
from ._grid import grid
from ._intersection import intersection, intersection_tfs

__all__ = ["corridor", "drawn", "drawn_files", "grid", "intersection", "intersection_tfs"]
