"""The linear rule on a box, by Dantzig-Wolfe column generation and row screening."""
