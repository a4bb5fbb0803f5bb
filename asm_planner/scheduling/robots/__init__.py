"""Several robots on one product, after Del Valle et al."""
