"""An evaluation as a study: its findings, its page and its tables."""
