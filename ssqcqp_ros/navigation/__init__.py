"""From goals to directives: which goal is next, when it is reached, and when to leave the route.

Start reading at `navigator.py`.
"""
