"""Where each vehicle should go, and who waits for whom.

Guidance gives the MPC its cost and a seed. It never touches a constraint, so safety does not
depend on anything in this package. Start reading at `guide.py`.
"""
