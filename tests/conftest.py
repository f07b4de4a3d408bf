import datetime
import gc
import os
from pathlib import Path

import hypothesis
import pytest
import seeding
from real_cities import real_cities, real_cities_home  # noqa: F401
from sets import write_set

from railgym.experiments.cli import main
from railgym.ids import TASK_MODULES
from railgym.scenario import load_scenario
from railgym.scenario.importer import import_scenario
from railgym.tasks import registry

# No address, so a fetch that names no server of the test's own is refused before it connects.
os.environ["RAILGYM_MIRROR"] = "nowhere"
# For xdist's workers and the processes that tests start. They fill every core already, and a BLAS
# thread then spins while it waits for one: small products take ten times as long.
os.environ.setdefault("OMP_NUM_THREADS", "1")
seeding.install("collection")
hypothesis.settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
hypothesis.settings.load_profile("seeded")


class Reseeding:
    """A plugin, since a conftest's own hooks miss the fixtures of a whole session."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_fixture_setup(self, fixturedef):
        """By its own name, since a shared fixture is set up by whichever test comes first."""
        seeding.restart(f"{fixturedef.baseid} {fixturedef.argname}")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item):
        seeding.restart(item.nodeid)


def pytest_configure(config):
    config.pluginmanager.register(Reseeding())


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here stays to the end, so the garbage collector need never walk it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(params=TASK_MODULES)
def env_id(request):
    return request.param


@pytest.fixture
def command(capfd):
    """Run a command line. Give its standard output, or for a mistake its standard error."""

    def call(words, *more, status=0):
        with pytest.raises(SystemExit) as ended:
            main([*words.split(), *map(str, more)])
        output, errors = capfd.readouterr()
        assert ended.value.code == status, errors
        if status == 2:
            assert output == ""
        return errors if status == 2 else output

    return call


@pytest.fixture(scope="session")
def bart(tmp_path_factory):
    """BART on the morning of 31 March 2016."""
    if not os.environ.get("RAILGYM_DATA"):
        pytest.skip("set RAILGYM_DATA to the folder of published feeds")
    files, out = Path(os.environ["RAILGYM_DATA"]) / "bart", tmp_path_factory.mktemp("real") / "bart"
    window = {"date": datetime.date(2016, 3, 31), "start": 7 * 3600, "end": 10 * 3600}
    import_scenario(files / "bart-2016.zip", demand=files / "mar31_16.xls", out=out, **window)
    return load_scenario(out)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The folder of a small set of real days."""
    return write_set(tmp_path_factory.mktemp("town"))


@pytest.fixture
def own_registry():
    """Forgets the tasks that a test registers."""
    yield
    for env_id in [*registry._OWN]:
        registry._forget(env_id)
