"""The classical model (2.1) as one LP."""
