"""The rollout in reverse, which gives the derivatives of a cost."""
