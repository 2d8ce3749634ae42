"""Safe-interval path planning (SIPP), for discs that turn on the spot.

Start reading at `search.py`.
"""
