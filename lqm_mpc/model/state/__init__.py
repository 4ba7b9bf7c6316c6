"""The model as a state-space system, for research scripts."""
