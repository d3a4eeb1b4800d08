"""The separable piecewise-linear rule."""
