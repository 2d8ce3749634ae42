"""Following routes over the horizon: look-ahead points for the cost, and a seed for the solver."""
