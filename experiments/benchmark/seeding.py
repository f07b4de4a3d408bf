"""Seeds the global generators that a policy may draw from."""

import random
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np


class _TorchSeeder:
    """Seeds torch as it is imported, which a policy may do at any time."""

    seed = 0

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "torch" or not (spec := PathFinder.find_spec(name, path)) or not spec.loader:
            return None
        loader: Any = spec.loader
        run = loader.exec_module

        def run_and_seed(torch: ModuleType) -> None:
            run(torch)
            torch.manual_seed(self.seed)

        loader.exec_module = run_and_seed
        return spec


_TORCH = _TorchSeeder()


def seed_everything(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    _TORCH.seed = seed % 2**63
    if torch := sys.modules.get("torch"):
        torch.manual_seed(_TORCH.seed)
    elif _TORCH not in sys.meta_path:
        sys.meta_path.insert(0, _TORCH)
