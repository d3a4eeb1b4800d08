"""Saved solutions, as versioned JSON. docs/reference/plan-format.md describes the file."""

from momentlp.io.stored.file import load_solution, save_solution

__all__ = ["load_solution", "save_solution"]
