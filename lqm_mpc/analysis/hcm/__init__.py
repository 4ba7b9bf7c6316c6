"""The Highway Capacity Manual's own methods, through the package transportations-library."""

from .ratings import HcmRatings, hcm_ratings

__all__ = ["HcmRatings", "hcm_ratings"]
