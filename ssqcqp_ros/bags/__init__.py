"""Recording runs and replaying bags, with no ROS installed."""
