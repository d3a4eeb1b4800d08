"""Each reduction solves a problem through an easier one, for every method alike."""
