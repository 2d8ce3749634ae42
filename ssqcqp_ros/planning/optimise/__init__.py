"""Seeds, objectives, and SS-QCQP on one group of vehicles at a time."""
