"""Every command meets a folder that it may not write with one message, and changes nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from networks import write_scenario

ENV = "Metro-DKRH-v0"
EVALUATE = f"evaluate {ENV} --scenario tiny --seeds 0 --workers 1 --policy rule --out shut"
TRAIN = f"train {ENV} --scenario tiny --rounds 0 --imitate none"
COMMANDS = [
    f"{EVALUATE} --overwrite",
    f"{EVALUATE} --name other",
    f"{EVALUATE}/deeper",
    f"run {ENV} --scenario tiny --policy basic --out shut/new",
    f"run {ENV} --scenario tiny --policy basic --out shut/empty",
    f"run {ENV} --scenario tiny --policy basic --out hidden/new",
    f"{TRAIN} --out shut/new",
    "train --resume shut/run",
    f"collect {ENV} --scenario tiny --policy basic --seeds 0",
    "leaderboard shut --alone --out shut/new",
    "check tiny --out shut/new",
    "demo --out shut/new",
    "reproduce frequency --out shut/new",
    "import tiny --date 2024-05-01 --start 07:00 --end 09:00 --out shut/new",
]
# One process for all, since it has to give up root's right to write anywhere.
DRIVER = """
import contextlib, io, sys
from railgym.experiments.cli import main
for words in sys.argv[1:]:
    said = io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            main(words.split())
    except SystemExit as ended:
        print("@", words, "@", ended.code, repr(said.getvalue()))
"""


def as_plain_user(commands):
    prefix = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root can write anywhere")
        rights = "-dac_override,-dac_read_search"
        prefix = ["setpriv", f"--bounding-set={rights}", f"--inh-caps={rights}"]
    output = subprocess.check_output([*prefix, sys.executable, "-c", DRIVER, *commands], text=True)
    return dict(x[2:].split(" @ ") for x in output.splitlines() if x.startswith("@"))


def contents():
    return {x: x.is_file() and x.read_bytes() for x in Path("shut").rglob("*")}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_folder_gives_one_message(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "shut" / "datasets"))
    write_scenario("tiny")
    command(EVALUATE)
    command(f"{TRAIN} --out shut/run")
    Path("shut/empty").mkdir()
    Path("hidden").mkdir(mode=0)
    before = contents()
    folders = [Path("shut"), *(x for x in before if x.is_dir())]
    for folder in folders:
        folder.chmod(0o555)
    try:
        ends = as_plain_user([*COMMANDS, EVALUATE])
    finally:
        for folder in [*folders, Path("hidden")]:
            folder.chmod(0o755)
    for words in COMMANDS:
        assert ends[words].startswith("2 "), words
        assert ends[words].count("\\n") == 1, words
        assert "Permission denied" in ends[words], words
    assert ends[EVALUATE].startswith("0 ")  # finished results can still be read
    assert contents() == before
