"""Whatever the bytes, a reader gives a result or an InputError."""

import bz2
import os
import random

import pytest

import tropverify as tv
from tests.formats import exports, printouts, samples
from tests.formats.test_text import FORMS
from tropverify.formats.eigenvalues import read_eigenvalues, read_vectors
from tropverify.formats.problem import Reading, read_problem
from tropverify.formats.saved.reference import read_reference
from tropverify.formats.source import Source
from tropverify.matching.distances import as_points

ROUNDS = int(os.environ.get("TROPVERIFY_TEST_FUZZING", "60"))

SEEDS = {name: text.encode() for name, text in FORMS.items()} | samples.containers()
del SEEDS["v73.mat"]  # the parser is HDF5's own
SEEDS["symmetric.mtx"] = (
    b"%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 3 4\n"
)
SEEDS["array.mtx"] = b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2.5\n3\n"
EXPORTS = {name: content for name, (content, _) in exports.matrices().items()}
for kind, files in enumerate([EXPORTS, printouts.REAL, printouts.COMPLEX, printouts.IN_HERTZ]):
    SEEDS |= {
        f"{kind}_{name}": c if isinstance(c, bytes) else c.encode() for name, c in files.items()
    }
SEEDS["pair.pch"] = (
    exports.dmig("KAAX", exports.K)
    + exports.dmig("MAAX", exports.M)
    + exports.dmig("VAX", exports.K[:, :1], 9)
).encode()
SEEDS["fixed_STIF1.mtx"] = exports.abaqus(exports.K + 1e36 * (exports.K == 6)).encode()
SEEDS["workspace.mat"] = samples.mat({"K": samples.K, "M": samples.M, "D": samples.M, "w": [1, 2]})
SEEDS["long.txt"] = exports.triplets(exports.K).encode() + b"\n" * 2 + b" " * 20_000
SEEDS["job.sti.bz2"] = bz2.compress(exports.calculix(exports.K).encode())

PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;\"'[]{}()#%*+-.019eEdij/=:|\xff\x80"),
    *(
        b"nan",
        b"inf",
        b"1e999",
        b"-1",
        b"99999999999",
        b"null",
        b"[]",
        b"{}",
        b'""',
        b"1/0",
        "−∞٣".encode(),
    ),
]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = (rng.randrange(len(data) + 1) for _ in range(2))
        piece = rng.choice(
            [
                rng.choice(PIECES),
                rng.choice(PIECES),
                rng.randbytes(1),
                b"",
                data[other : other + 12],
            ]
        )
        data[at : at + rng.choice([0, len(piece), len(piece), 3])] = piece
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def read_every_way(source, exact):
    reading = Reading(exact=exact)
    for read in (
        lambda: read_problem([source], reading),
        lambda: read_problem([source, source], reading),
        lambda: as_points(read_eigenvalues(source, exact=exact, n=2).values, "values"),
        lambda: read_problem([source], reading._replace(pencil=True, layout="symmetric")),
        lambda: read_eigenvalues(source, columns="1,2", table=1, frequencies="hz"),
        lambda: read_vectors(source, 2, 4),
        lambda: read_reference(source),
    ):
        try:
            yield read()
        except tv.InputError as error:
            yield str(error)


def assert_survives(name, content):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        outcomes = list(read_every_way(Source(name, mutated(content, rng)), rng.random() < 0.5))
        assert all(outcome is not None for outcome in outcomes)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_inputs(name):
    assert_survives(name, SEEDS[name])


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz", ".mat"])
@pytest.mark.parametrize("make", [tv.polyeig, tv.reference_spectrum])
def test_damaged_outputs(tmp_path, suffix, make):
    tv.save(tmp_path / f"saved{suffix}", make(samples.STACK))
    assert_survives(f"saved{suffix}", (tmp_path / f"saved{suffix}").read_bytes())
