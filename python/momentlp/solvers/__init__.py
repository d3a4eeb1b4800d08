"""One thin adapter for each solver. No other module imports a solver."""
