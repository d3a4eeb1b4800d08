"""The robust model (2.4)."""
