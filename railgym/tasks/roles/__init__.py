"""What lines, trains and gates see and do, compiled once for all tasks."""
