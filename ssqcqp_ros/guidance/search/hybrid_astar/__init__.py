"""Hybrid A* over safe intervals, for footprints and cars. Start reading at `finder.py`."""
