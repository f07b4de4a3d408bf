"""What simulating costs, as ratios to references timed in the same run. See docs/speed.md."""
