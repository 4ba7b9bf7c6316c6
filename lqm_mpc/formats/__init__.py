"""Files in and out: scenario TOML, count tables, plans and SUMO."""
