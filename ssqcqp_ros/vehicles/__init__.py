"""What a vehicle is: how it moves, the twists that its drive admits, and its body's shape.

The rest of the code asks a drive or a body, and never which one it has. Start reading at
`fleet.py`, and then at the two protocols in `drives/` and `bodies/`.
"""
