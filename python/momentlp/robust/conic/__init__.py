"""The cone program (2.22)."""
