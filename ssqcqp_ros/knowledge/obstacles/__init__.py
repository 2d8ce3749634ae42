"""The map, the scenario's obstacles, and those that markers report, with their velocities."""
