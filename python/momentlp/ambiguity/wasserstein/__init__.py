"""The Wasserstein ball: see docs/mathematics/ambiguity.md."""
