"""The direction subproblem, and one adapter for each way of solving it."""
