"""What every node needs of rclpy: contexts, parameters, the lifecycle, and cheap waiting."""
