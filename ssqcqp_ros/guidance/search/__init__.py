"""One vehicle's route, round the obstacles and the others' reservations.

Start reading at `finders.py`, which chooses between the two searches.
"""
