"""Poses, shapes, distances, and the hash grid that finds what is near."""
