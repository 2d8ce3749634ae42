"""The tf trees, and where they put vehicles, goals, obstacles and sensors."""
