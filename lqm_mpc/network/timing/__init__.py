"""A network's signals under a plan."""
