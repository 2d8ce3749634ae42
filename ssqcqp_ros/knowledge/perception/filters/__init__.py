"""Leaving the vehicle itself, and the rest of the fleet, out of a sensor's returns."""
