"""Driving among people: their risk as a cost, rows to stop short of them, and rival seeds."""
