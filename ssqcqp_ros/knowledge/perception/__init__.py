"""From scans and point clouds to obstacle points and seen floor.

Start reading at `perception.py`.
"""
