"""State estimation and perception: observations in, a `Situation` out.

Start reading at `knowledge.py`.
"""
