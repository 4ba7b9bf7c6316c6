"""Timing plans as TOML, timing sheets and SUMO programs."""
