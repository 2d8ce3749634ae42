"""What a planar scanner gets wrong: blind sectors, speckles and glass."""
