import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from threadpoolctl import threadpool_limits

import tropverify as tv
from tropverify.cli import run


@pytest.fixture(scope="session")
def shared():
    """The folder with nlevp/ and inputs/."""
    folder = os.environ.get("TROPVERIFY_TEST_DATA")
    if not folder:
        pytest.skip("TROPVERIFY_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """At the sizes of the tests, more threads only wait for each other."""
    tv.polyeig(1, 1)  # loads SciPy's BLAS, so that the limit reaches it
    with threadpool_limits(1):
        yield


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TROPVERIFY_DEBUG", "1")

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return command
