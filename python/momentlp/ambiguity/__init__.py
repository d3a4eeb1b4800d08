"""Ambiguity sets beyond the paper's, each solved through the robust or the classical model."""
