"""Simple rules for lines, trains and gates, with gains tuned for each task."""
