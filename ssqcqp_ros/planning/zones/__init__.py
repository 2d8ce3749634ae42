"""Speed zones in seeds, solver rows, checks and commands. `zoning.py` is the only way in."""
