"""What operators have set, in a file that outlasts the planner. docs/deploying.md describes it."""
