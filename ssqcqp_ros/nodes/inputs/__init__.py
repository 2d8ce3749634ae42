"""Reading topics, and passing all that arrives to the planner in order."""
