"""One tick: from a situation to a checked plan, and from the plan to commands.

Start reading at `replanner.py`.
"""
