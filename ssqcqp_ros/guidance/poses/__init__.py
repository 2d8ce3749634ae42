"""Routes that know the heading, for footprints and for cars. Start reading at `finder.py`."""
