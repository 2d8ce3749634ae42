"""The fleet's routes together: prioritised planning, reservations and precedence constraints.

Start reading at `router.py`.
"""
