"""Signals as stages or rings, and what follows from their programs alone."""
