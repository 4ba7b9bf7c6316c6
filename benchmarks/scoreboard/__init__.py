"""The model's error, the controllers against their baselines, and a design against its promise."""
