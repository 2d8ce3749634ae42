"""Plain data and geometry. Start reading at `scenario.py`."""
