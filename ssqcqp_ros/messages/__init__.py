"""ROS messages to and from plain data, for rclpy's classes and rosbags' alike."""
