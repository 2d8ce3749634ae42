"""Multi-agent path finding (MAPF): a timed route for each vehicle, and who waits for whom.

Guidance gives the MPC its cost and a seed. No check reads it, so safety does not depend on
anything in this package. Start reading at `traffic/router.py`.
"""
