"""The robust model (2.4) with no rule."""
