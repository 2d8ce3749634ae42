"""The browser view of a fleet: live, or of a finished run. The page itself is in `assets`.

A planner draws each plan as a *part*, in JSON. The parts of all planners at one time are a *frame*.
What seldom changes is in *layers*, which a part names by their content. Lengths are millimetres.
"""
