"""Evaluation, benchmarks and the command line."""
