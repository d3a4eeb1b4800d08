"""What every method needs while it runs: limits, progress, units and the final report."""
