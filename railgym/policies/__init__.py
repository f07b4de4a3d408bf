"""Policies by name, from `module:Class` or from a weights file."""

from .catalogue import POLICIES, PolicySpec, Sees, policies_for
from .central import Policy, make_policy, spec_of
from .decentralised import Agent, make_agents

__all__ = [
    "POLICIES",
    "Agent",
    "Policy",
    "PolicySpec",
    "Sees",
    "make_agents",
    "make_policy",
    "policies_for",
    "spec_of",
]
