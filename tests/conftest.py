import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from threadpoolctl import threadpool_limits

import tropverify as tv
from tropverify.cli import run


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data."""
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


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback, in a folder that has no problem files."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "elsewhere"
    elsewhere.mkdir()
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["distributed.cli.dask_scheduler", "--port", str(port), *common]]
    commands += [
        ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", *common]
    ] * 2
    processes = [
        subprocess.Popen([sys.executable, "-m", *command], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
