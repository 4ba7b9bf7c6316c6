"""What closes the loop: the LQM plant, the SUMO plant and state estimation."""
