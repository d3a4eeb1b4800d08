"""A support alone, whose worst case is optimised: adjustable robust optimisation."""
