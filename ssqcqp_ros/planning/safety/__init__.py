"""The checks between the solver and the commands, and the speed limits of what has been seen."""
