"""A slow, plain simulator of docs/plant.md with one object per passenger. It uses no railgym."""

from .disrupted import DisruptedSimulator
from .simulator import Simulator

__all__ = ["DisruptedSimulator", "Simulator"]
