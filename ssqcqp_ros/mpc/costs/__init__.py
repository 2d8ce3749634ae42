"""One file for each cost term."""
