"""The L-shaped method, which solves the classical model without its extensive form."""
