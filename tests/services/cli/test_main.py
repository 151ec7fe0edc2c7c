import os
import subprocess
import sys
from pathlib import Path

import pytest

from services.cli.main import COMMANDS
from tests.support import EXAMPLES


def test_help_lists_every_command(railtwin):
    assert set(COMMANDS) <= set(railtwin("--help").stdout.split())


@pytest.mark.parametrize("arguments", [("check", "km12.yaml"), ("simulate", "one-train.yaml")])
def test_output_to_a_full_disk_is_one_line_and_exit_2(arguments):
    command = [sys.executable, "-m", "services.cli", arguments[0], EXAMPLES / arguments[1]]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)

    assert (done.returncode, done.stderr) == (
        2,
        "railtwin: the output is incomplete: No space left on device\n",
    )


@pytest.mark.parametrize("encoding", ["ascii", "cp1251"])
def test_data_is_utf8_whatever_the_locale(railtwin, encoding):
    options = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": "utf-8"}

    assert '"from": "Н"' in railtwin("routes", EXAMPLES / "loop-site.yaml", "--json", **options).stdout


def test_a_reader_that_has_seen_enough_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "services.cli", "simulate", EXAMPLES / "barrier-wear.yaml"]
    with os.fdopen(writing, "w") as closed:
        done = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, text=True, check=False)

    assert (done.returncode, done.stderr) == (0, "")
