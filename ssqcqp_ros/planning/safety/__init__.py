"""The checks between the solver and the commands, and the limits of sight and of coasting."""
