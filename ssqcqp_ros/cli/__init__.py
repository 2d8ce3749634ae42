"""Commands of the `ssqcqp` program, one file each."""
