"""The unrolled problem: unicycles, costs and constraints, with the inputs as the variables."""
