"""Dwells and skips across a network, after Yuan, Li, Liu, Yang and Gao (2023)."""
