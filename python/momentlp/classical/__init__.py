"""The classical model (2.1), in which the distribution of z is known."""
