"""What onboard planners tell each other: the messages, their bytes, and the newest of each."""
