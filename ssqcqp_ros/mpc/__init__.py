"""The unrolled problem: costs and constraints on a track, with the inputs as the variables."""
