"""Fits the disruptions to the records of two real railways."""
