"""Where each vehicle is, and how its base answers commands.

Start reading at `state_estimator.py`.
"""
