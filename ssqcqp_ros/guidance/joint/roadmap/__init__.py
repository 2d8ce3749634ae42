"""A roadmap of any floor: where vehicles may stand, the moves between, and what closes each.

Start reading at `graph.py`.
"""
