"""What the planner has been told, and what follows from it about the present."""
