"""Closed loops, comparisons, calibration, plots and reports."""
