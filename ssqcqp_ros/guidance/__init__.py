"""Where each vehicle should go, and who waits for whom.

Guidance gives the MPC a reference to track. It never touches a constraint, so safety does not
depend on anything in this package. Start reading at `guide.py`.
"""
