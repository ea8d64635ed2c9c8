"""Ansys's .full and .rst files, through the optional ansys-mapdl-reader."""

import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.explain.printout import Analysis, Printout
from tropverify.formats.declared import check_sparse_shape
from tropverify.formats.readers.cursor import Damaged
from tropverify.formats.sparse import Entries, Role, first_outside
from tropverify.formats.values import Container

# A record of 100 words opens the file, and the first of them is the number of its format.
_START = re.compile(rb"d\0\0\0....[\x04\x0c]\0\0\0", re.DOTALL)
_FULL = 4
_BUCKLING, _MODAL = 1, 2
_RESULTS = {
    _BUCKLING: ("eigenvalues", Analysis.BUCKLING),
    _MODAL: ("frequency (Hz)", Analysis.FREQUENCY),
}
_BY_TEXT = "write the matrices with HBMAT, or with *SMAT and *EXPORT in the format MMF"


def is_ansys(data: bytes) -> bool:
    return _START.match(data) is not None


def read_ansys(data: bytes) -> Container:
    """The library's C code trusts the file, so a child process runs it, and may crash."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file.full" if data[8] == _FULL else "file.rst")
        answer = Path(folder, "answer")
        path.write_bytes(data)
        folders = [str(entry) for entry in sys.path]  # the repr of a Path is no literal
        child = f"import sys; sys.path[:] = {folders!r}; import {__name__} as m; m.extract()"
        subprocess.run([sys.executable, "-c", child, path, answer], capture_output=True)
        found = pickle.loads(answer.read_bytes()) if answer.exists() else None  # our child's own
    if not isinstance(found, Container):
        raise InputError(found) if found else Damaged
    return found


def extract() -> None:
    """In the child: write what the file holds, or why it is refused."""
    path, answer = map(Path, sys.argv[1:])
    found: object
    try:
        found = _matrices(path) if path.suffix == ".full" else _modes(path)
    except ImportError:
        found = (
            "Ansys's binary files need ansys-mapdl-reader: run pip install ansys-mapdl-reader "
            f'(the extra "tropverify[ansys]"), or {_BY_TEXT}'
        )
    except NotImplementedError:
        found = f"a lumped or unsymmetric matrix cannot be read from a .full file; {_BY_TEXT}"
    except InputError as error:
        found = str(error)
    answer.write_bytes(pickle.dumps(found))


def _matrices(path: Path) -> Container:
    """The library gives upper triangles, in which the fixed unknowns have no entries."""
    from ansys.mapdl.reader.full import FullFile

    file = FullFile(path)
    header = file._header
    _check_length(path, header["ptrEND"])
    check_sparse_shape([int(file.neqn)], int(header["ntermKl"]))
    if header["ncefull"] or header["ntermDl"]:
        raise InputError(f"constraint equations and damping are not read from .full; {_BY_TEXT}")
    unknowns, K, M = file.load_km()
    if K is None or M is None or header["kan"] == _BUCKLING:
        raise InputError("this .full file lacks stiffness or mass; give that of a modal analysis")
    constrained = set(map(tuple, file.const.tolist()))
    fixed = np.flatnonzero([tuple(unknown) in constrained for unknown in unknowns.tolist()])
    K, M = _symmetric(K, Role.STIFFNESS, fixed), _symmetric(M, Role.MASS, None)
    note = f"its constrained unknowns are left out of both ({len(fixed)})"
    return Container({"K": K.noting(note) if len(fixed) else K, "M": M})


def _check_length(path: Path, words: int) -> None:
    """The library reads past the end of a file without a word."""
    if path.stat().st_size < 4 * int(words):
        raise Damaged


def _symmetric(triangle: Any, role: Role, fixed: Any) -> Entries:
    A = triangle.tocoo()
    if first_outside(np.concatenate([A.row, A.col]), 0, A.shape[0] - 1) is not None:
        raise Damaged
    return Entries(A.row, A.col, A.data, A.shape, role=role, fixed=fixed).mirrored()


def _modes(path: Path) -> Container:
    """A modal analysis stores each frequency as the time of a result."""
    from ansys.mapdl.reader.rst import Result

    header = Result(path, read_mesh=False)._resultheader
    _check_length(path, header["ptrend"])
    values, numbers = np.asarray(header["time_values"]), header["ls_table"][:, 1].tolist()
    if header["kan"] not in _RESULTS or not numbers:
        raise InputError("this result file has no modes; give that of a modal analysis")
    if header["cpxrst"] or numbers != sorted(set(numbers)):
        raise InputError("complex modes and several load steps are not read from .rst; list them")
    name, analysis = _RESULTS[header["kan"]]
    return Container({name: values}, printout=Printout("Ansys", analysis, numbers[0], numbers[-1]))
