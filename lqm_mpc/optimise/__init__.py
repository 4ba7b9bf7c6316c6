"""Objective, signal constraints and solvers. Nothing here knows a plant or a file."""
