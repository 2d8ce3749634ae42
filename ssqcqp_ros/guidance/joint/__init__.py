"""The joint search: routes for a group of vehicles together, where one at a time there are none.

Start reading at `search.py`.
"""
