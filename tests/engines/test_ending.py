"""A timeout and Ctrl-C end the work, wherever it is."""

import signal
import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np
import psutil
import pytest
import scipy.sparse as sp

import tropverify as tv
from tests.engines.sparse_models import floats, membrane, toeplitz
from tropverify.display.progress import watched
from tropverify.engines import child
from tropverify.kernel.arithmetic.threads import exclusive


def test_a_loop_without_steps_is_ended():
    def endless(A):
        while True:
            pass

    with pytest.raises(tv.CertificationError, match=r"timeout of 0.2 seconds.*sparse LU"):
        tv.reference_spectrum(
            membrane(4)[0], 9, "sparse", which="SM", k=1, factorize=endless, timeout=0.2
        )


def test_a_call_that_python_cannot_interrupt_is_ended():
    """Like LAPACK and FLINT, this sum holds the interpreter until it is done."""
    before = set(psutil.Process().children())
    with pytest.raises(tv.CertificationError, match="timeout"), watched(2):
        child.within_the_timeout(lambda: sum(range(10**15)), 100.0)
    assert set(psutil.Process().children()) == before


@pytest.mark.parametrize("engine", ["hermitian", "sparse"])
def test_a_proof_in_a_child_is_the_same(monkeypatch, caplog, engine):
    K, M, spectrum = membrane(8)
    P, values = tv.pencil(K, M), floats(spectrum[1:4])
    here = tv.verify(P, values, which="SM", engine=engine)
    made, start = [], child.python_process
    monkeypatch.setattr(child, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(child, "python_process", lambda *a: made.append(1) or start(*a))
    with caplog.at_level("INFO", "tropverify"):
        there = tv.verify(P, values, which="SM", engine=engine, timeout=100)
    assert (made, there.missing, there.digits.tolist()) == ([1], here.missing, here.digits.tolist())
    assert f"{engine}:" in caplog.text


def test_the_wait_for_another_thread_counts():
    holding, done = threading.Event(), threading.Event()
    other = threading.Thread(target=exclusive(lambda: holding.set() or done.wait()))
    other.start()
    holding.wait()
    try:
        with pytest.raises(tv.CertificationError, match="another thread"):
            tv.verify([6, -5, 1], [2, 3], timeout=0.05)
    finally:
        done.set()
        other.join()


@pytest.mark.parametrize("command", ["verify", "reference", "solve", "stability"])
def test_a_timeout_with_json_prints_json(cli, command):
    np.savetxt("A.txt", [[-1, 2], [0, -3]])
    ran = cli(command, "A.txt", "--timeout", 1e-9, "--json")
    assert (ran.status, ran.json["kind"], ran.json["timed_out"]) == (3, "no proof", True)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal")
def test_an_interrupt_leaves_no_worker(tmp_path):
    tv.save(tmp_path / "p.npz", tv.pencil(toeplitz(3000, -1, 2, -1), sp.eye_array(3000)))
    options = ["--re", "0.1:3.9", "--im", "-0.01:0.01", "--engine", "sparse", "--jobs", "2"]
    command = [sys.executable, "-m", "tropverify", "reference", tmp_path / "p.npz", *options]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        while len(workers := parent.children()) < 2:
            with suppress(psutil.TimeoutExpired):
                assert parent.wait(0.05) is None
        parent.send_signal(signal.SIGINT)
        assert "Traceback" not in parent.communicate()[1]
    for worker in workers:
        for _ in range(600):
            with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
                if worker.status() != psutil.STATUS_ZOMBIE:
                    worker.wait(0.05)
        assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
