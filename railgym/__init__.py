"""Gymnasium and PettingZoo environments for metro operations control."""

from pkgutil import extend_path

from .errors import InputError
from .policies import Agent, Policy, make_agents, make_policy
from .registration import aec_env, parallel_env, register

# Inside a checkout this folder shadows an installed wheel, which holds the outer packages.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

__all__ = ["Agent", "InputError", "Policy", "aec_env", "make_agents", "make_policy", "parallel_env"]

register()
