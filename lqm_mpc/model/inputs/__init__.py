"""A scenario's demand, turning rates and speeds, step by step."""
