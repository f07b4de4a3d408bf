"""Headways and gate quotas after Lu, Yang, Yang, Gao, Zhou, Meng and Qi (2022).

Equation numbers are the paper's. docs/methods/inflow.md lists where we depart from it.
"""
