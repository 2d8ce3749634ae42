"""The ROS nodes: wiring only. This is the one package that imports rclpy."""
