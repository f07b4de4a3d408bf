"""Gymnasium and PettingZoo environments for metro operations control."""

from pkgutil import extend_path

# Inside a checkout this folder shadows an installed wheel, which holds the outer packages.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
