"""`railgym compile` leaves nothing for later."""

import ast
import json
import subprocess
import sys

import pytest
from checkout import ROOT
from numba.core.caching import NullCache

from railgym.plant import kernels
from railgym.plant.announcing import subject_of

# In a new process, where no other test has called a kernel.
DRIVER = """
import contextlib, importlib, json, sys
from railgym.experiments.cli import main
with contextlib.redirect_stdout(sys.stderr), contextlib.suppress(SystemExit):
    main(["compile"])
stats = {}
for module, name in json.loads(sys.argv[1]):
    stats[f"{module}.{name}"] = len(getattr(importlib.import_module(module), name).signatures)
print(json.dumps(stats))
"""
# Only other kernels call it, and they hold a copy.
INNER = {"railgym.baselines.trunks.model.cost"}


def every_kernel():
    for folder in "railgym", "baselines", "agents", "experiments":
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            module = ".".join(parts if folder == "railgym" else ("railgym", *parts))
            for node in ast.parse(file.read_text("utf-8")).body:
                if "kernel" in map(ast.unparse, getattr(node, "decorator_list", [])):
                    yield module, node.name


@pytest.mark.slow
def test_it_reaches_every_kernel():
    wanted = json.dumps(list(every_kernel()))
    signatures = json.loads(subprocess.check_output([sys.executable, "-c", DRIVER, wanted]))
    assert signatures["railgym.plant.kernels.run"] == 1
    assert {name for name, count in signatures.items() if not count} <= INNER


def test_the_message_on_compiling_has_plain_words_for_every_kernel():
    names = [f"{module}.{name}" for module, name in every_kernel()]
    assert names
    assert [name for name in names if subject_of(name).startswith("railgym.")] == []


def test_it_is_refused_where_nothing_can_be_kept(command, monkeypatch):
    monkeypatch.setattr(kernels.run, "_cache", NullCache())
    assert "Set NUMBA_CACHE_DIR" in command("compile", status=2)
