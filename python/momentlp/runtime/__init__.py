"""What every method needs while it runs: limits of time and memory, threads and progress."""
