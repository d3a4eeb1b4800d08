"""The linear rule on a polytope."""
