"""Plain data and geometry: scenarios, vehicles, shapes and maps."""
