"""The flows that demand makes, and adjustments to counts."""
