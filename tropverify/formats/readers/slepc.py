"""The eigenvalues in SLEPc's output: its terse list, its table of errors, and its views."""

import re

import numpy as np

from tropverify.errors import InputError
from tropverify.explain.printout import Analysis, Printout
from tropverify.formats.readers.petsc import SCALARS, decoded
from tropverify.formats.source import on_line
from tropverify.formats.text.literals import Literal, split_numbers
from tropverify.formats.text.tables import TextTable
from tropverify.formats.values import Container
from tropverify.limits import MAX_EIGENVALUES

_START = re.compile(
    r"^(?:.*computed up to the required tolerance:"
    r"|Eigenvalues =(?= *\n(?: +[-\d]\S* *\n)+ *(?:\n|\Z))"
    r"|(?P<table> *k(?: +(?:\|\|\S+|eta\(x,k\)))+(?: +[A-Za-z]+)*)) *$",
    re.MULTILINE,
)
_MARKS = ("required tolerance:", "Eigenvalues =", "||", "eta(x,k)")
_RULE = re.compile(r"[ -]*")
_ROW = re.compile(r"\s*[-+]?(?:\d[\d.eE+-]*|inf|nan)i?(?:[\s,]|$)(?!\s*[A-Za-z]{4})")
_GENERALIZED = re.compile(r"Generalized.* eigen|\|\|Ax-kBx\|\|", re.IGNORECASE)
_COMPLEX_OF = {"float32": "complex64", "float64": "complex128", "float128": "complex256"}
# Text, and the headers of other formats, make doubles that are far outside this range.
_LARGEST_LIKELY, _LEAST_LIKELY_PART = 1e30, 1e-60
_BITS_OF_A_LIST = 40
_NO_TEXT = re.compile(rb"[^\t\n\r -~]")


def read_slepc_binary(data: bytes, scalars: str | None) -> Container | None:
    """The binary view is bare big-endian complex numbers, so only their sizes show what it is."""
    scalar = _COMPLEX_OF.get(scalars or "float64") or str(scalars)
    count, rest = divmod(len(data), SCALARS[scalar])
    if rest or not 0 < count <= MAX_EIGENVALUES or not _NO_TEXT.search(data):
        return None
    try:
        values = decoded(data, scalar)
    except InputError:
        return None
    parts = np.abs(np.array([complex(z) for z in values]).view(float)).reshape(-1, 2)
    are_likely = (parts == 0) | ((parts > _LEAST_LIKELY_PART) & (parts < _LARGEST_LIKELY))
    if not are_likely.all() or parts.max() < 1 / _LARGEST_LIKELY:
        return None
    if not scalars and parts[:, 1].any() and _may_be_singles(data):
        raise InputError(
            "if these are SLEPc's values, they may be in single or in double precision; "
            "say --scalars with the scalars of its PETSc, such as float64 or float32"
        )
    return Container({"values": values}, "petsc", Printout("SLEPc", Analysis.GENERAL, 1, count))


def _may_be_singles(data: bytes) -> bool:
    """The lower half of a double is arbitrary, and seldom a float32 of a size like the others."""
    parts = np.abs(np.frombuffer(data, ">f4"))
    parts = parts[parts != 0]
    return bool(np.isfinite(parts).all() and np.ptp(np.log2(parts)) <= _BITS_OF_A_LIST)


def read_slepc(text: str) -> list[TextTable]:
    if not any(mark in text for mark in _MARKS):
        return []
    lines = text.split("\n")
    tables, first, counted = [], 1, 0
    analysis = Analysis.GENERALIZED if _GENERALIZED.search(text) else Analysis.GENERAL
    for start in _START.finditer(text):
        first, counted = first + text.count("\n", counted, start.start()), start.start()
        rows = _rows(lines, first)
        if start["table"] is None:
            rows = [(number, [item]) for number, row in rows for item in row]
        if rows:
            numbers, cells = map(list, zip(*rows, strict=True))
            header = ["eigenvalue"] + ["error"] * (len(rows[0][1]) - 1)
            printout = Printout("SLEPc", analysis, 1, len(rows))
            tables.append(TextTable(cells, numbers, header, printout=printout))
    return tables


def _rows(lines: list[str], first: int) -> list[tuple[int, list[Literal]]]:
    """They end at a rule, or at words after an empty line."""
    rows: list[tuple[int, list[Literal]]] = []
    after_gap = False
    for index in range(first, len(lines)):
        line = lines[index]
        if _RULE.fullmatch(line):
            if rows and line.strip():
                break
            after_gap = True
        elif after_gap and rows and not _ROW.match(line):
            break
        else:
            with on_line(index + 1):
                rows.append((index + 1, split_numbers(re.sub(r",(?=\s|$)", " ", line))))
            after_gap = False
    return rows
