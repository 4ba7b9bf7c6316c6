"""SUMO scenarios in and out."""
