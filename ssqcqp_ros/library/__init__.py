"""The solver for any smooth problem with inequalities, from SciPy or from CasADi."""
