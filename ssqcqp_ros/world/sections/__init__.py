"""The sections of a scenario file, one validated model for each."""
