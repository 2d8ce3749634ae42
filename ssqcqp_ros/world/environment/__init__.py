"""What is on the floor, as arrays: fixed obstacles, the map, zones and moving obstacles."""
