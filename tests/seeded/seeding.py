"""Takes chance out of the tests: whatever asks the system for entropy gets fixed numbers.

Unseeded generators still differ from each other, so a test that two runs agree keeps its force.
This imports neither numpy nor torch, since tests check what a new process has loaded.
"""

import hashlib
import os
import random
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

VARIABLE = "RAILGYM_TEST_ENTROPY"

_name = None
_requests = Counter()


def _entropy(asker, bits=63):
    """Counted by who asks, or a first import or compilation would shift all later draws."""
    _requests[asker] += 1
    digest = hashlib.sha512(f"{_name} {asker} {_requests[asker]}".encode()).digest()
    return int.from_bytes(digest) % 2**bits


def _caller():
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__") == "random":
        frame = frame.f_back
    return frame.f_globals.get("__name__"), frame.f_code.co_name


def _seed_numpy(module):
    # This is behind every SeedSequence(None), and so behind Gymnasium's spaces and resets.
    module.bit_generator.randbits = lambda bits: _entropy(_caller(), bits)
    module.seed(_entropy("numpy", 32))


def _seed_torch(module):
    module.default_generator.manual_seed(_entropy("torch"))
    module.seed = module.random.seed = lambda: module.manual_seed(_entropy("torch")).initial_seed()


_LIBRARIES = {"numpy.random": _seed_numpy, "torch": _seed_torch}


def restart(name):
    """From here on, every draw depends on `name` alone."""
    global _name
    _name = name
    _requests.clear()
    random.seed(_entropy("random"))
    for library, seed in _LIBRARIES.items():
        if library in sys.modules:
            seed(sys.modules[library])


def install(name):
    """Once in a process."""
    if _name is not None:
        return
    seed, start = random.Random.seed, subprocess.Popen.__init__

    def seed_without_entropy(self, a=None, version=2):
        # Names of temporary files must differ between test runs that go on at once.
        is_fixed = a is None and (caller := _caller())[0] != "tempfile"
        seed(self, _entropy(caller) if is_fixed else a, version)

    def start_seeded(self, args, *more, env=None, **options):
        env = dict(os.environ if env is None else env)
        folders = filter(None, [str(Path(__file__).parent), env.get("PYTHONPATH")])
        own = _entropy("python" if sys.executable in str(args) else "program")
        env |= {"PYTHONPATH": os.pathsep.join(folders), VARIABLE: str(own)}
        env.setdefault("PYTHONHASHSEED", str(own % 2**32))
        start(self, args, *more, env=env, **options)

    random.Random.seed, subprocess.Popen.__init__ = seed_without_entropy, start_seeded
    random.seed = random._inst.seed
    sys.meta_path.insert(0, _SeedOnImport())
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lambda: _entropy("fork"), after_in_child=_part_from_parent)
    restart(name)


def _part_from_parent():
    """A fork reseeds `random`, and leaves numpy's and torch's global generators as they are."""
    global _name
    _name = _entropy("fork")
    random.seed(_entropy("random"))


class _SeedOnImport:
    def __init__(self):
        self._sought = set()

    def find_spec(self, name, path=None, target=None):
        if name not in _LIBRARIES or name in self._sought:
            return None
        self._sought.add(name)  # the search below comes back here
        try:
            spec = find_spec(name)
        finally:
            self._sought.remove(name)
        if spec:
            run = spec.loader.exec_module

            def run_and_seed(module):
                run(module)
                _LIBRARIES[name](module)

            spec.loader.exec_module = run_and_seed
        return spec
