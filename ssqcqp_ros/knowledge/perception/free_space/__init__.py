"""Which floor has lately been seen free, and how far a vehicle may drive over it."""
