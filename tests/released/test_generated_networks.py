"""A seed gives the same network for ever. These digests are never written again."""

import hashlib
import json
from pathlib import Path

import pytest

import railgym
from railgym.experiments.benchmark.provenance import scenario_digest
from railgym.scenario import load_scenarios

PINNED = json.loads(Path(__file__).with_name("generated-1.json").read_text(encoding="utf-8"))


def short_digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:8]


def digests(scenario):
    """Of what is simulated, and of the map."""
    return f"{scenario_digest(scenario)} {short_digest(scenario.spec.coordinates)}"


@pytest.mark.parametrize("size", PINNED["networks"])
def test_a_seed_gives_its_pinned_network(size):
    pinned = PINNED["networks"][size]
    networks = {x: railgym.generate(int(x), size, version=1) for x in pinned}
    assert {x: digests(networks[x]) for x in pinned} == pinned
    crossovers = {x: short_digest(networks[x].spec.crossovers) for x in pinned}
    assert crossovers == PINNED["crossovers"][size]


@pytest.mark.parametrize("source", PINNED["sets"])
def test_a_held_out_set_has_its_pinned_members(source):
    assert scenario_digest(load_scenarios(source)) == PINNED["sets"][source]
