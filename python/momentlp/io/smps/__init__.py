"""Two-stage SMPS: a core file, a time file and a stoch file."""

from momentlp.io.smps.reader import read_smps

__all__ = ["read_smps"]
