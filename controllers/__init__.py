"""Control strategies, one to a file."""
