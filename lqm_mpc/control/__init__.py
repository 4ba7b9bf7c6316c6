"""What a controller sees and says, and the safety layer between it and the signals."""
