"""Designing signal timings."""
