"""Simulated bodies and sensors, and the closed loop without ROS."""
