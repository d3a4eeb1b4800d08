"""Values and their validation. Nothing here solves anything."""
