"""Lanes, movements and their geometry."""
