import datetime
import os
from pathlib import Path

import pytest

from railgym.experiments.cli import main
from railgym.ids import TASK_MODULES
from railgym.scenario import load_scenario
from railgym.scenario.importer import import_scenario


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
