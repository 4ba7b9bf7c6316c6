"""From a signal's phases to each link's green and its right of way."""
