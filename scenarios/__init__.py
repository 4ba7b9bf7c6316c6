"""Bundled scenarios and generators."""
