"""Tell a file's format from its content, and read it as named variables or as pages of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import partial

from tropverify.errors import InputError
from tropverify.formats.declared import NEWEST_VERSION, check_version
from tropverify.formats.readers import ansys, binary, freefem, hdf5, petsc
from tropverify.formats.readers.harwell_boeing import is_harwell_boeing, read_harwell_boeing
from tropverify.formats.readers.json_reader import read_json
from tropverify.formats.readers.matrix_market import is_matrix_market, read_matrix_market
from tropverify.formats.readers.nastran import dmig, op4
from tropverify.formats.readers.octave import read_octave
from tropverify.formats.readers.spreadsheet import read_sheets
from tropverify.formats.saved.sparse_problem import saved_matrices
from tropverify.formats.saved.uncertainty import FIELDS
from tropverify.formats.source import Source
from tropverify.formats.text.screening import check_table_start
from tropverify.formats.text.tables import Page
from tropverify.formats.unread import refuse_by_content, refuse_by_suffix
from tropverify.formats.values import Container
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.arithmetic.threads import exclusive

_OUR_KINDS = ("problem", "solution", "reference", "verification")

Content = Container | list[Page]
_BinaryReader = Callable[[bytes], Content]


def read_file(
    source: Source, exact: bool, tall: Collection[int] | None = None, scalars: str | None = None
) -> Content:
    """``tall`` are the widths at which a table may have very many rows; None allows all.

    ``scalars`` are those of a PETSc file.
    """
    start = source.start()
    if not start.data:
        raise InputError("the file is empty")
    refuse_by_content(start)
    if found := _binary_format(start.data if source.packing else source.data, scalars):
        content = _read_binary(source.unpacked(), *found)
    else:
        content = _read_text(source, start, exact, tall)
    if isinstance(content, Container) and content.label("kind") in _OUR_KINDS:
        version = content.label("format")
        check_version(complex(version).real if isinstance(version, Exact) else version)
        if content.label("kind") == "problem":
            variables = dict(content.variables)
            others = {name: variables.pop(name) for name in FIELDS if name in variables}
            variables = saved_matrices(variables) if "powers" in variables else variables
            return Container(variables, content.family, uncertainty=others)
    elif isinstance(content, Container) and _has_saved_uncertainty(content):
        raise InputError('the saved problem is damaged: its field kind should be "problem"')
    return content


def _has_saved_uncertainty(content: Container) -> bool:
    is_newest = content.label("format") in (NEWEST_VERSION, Exact(Fraction(NEWEST_VERSION)))
    return is_newest and not content.variables.keys().isdisjoint(FIELDS)


def _binary_format(data: bytes, scalars: str | None) -> tuple[str, _BinaryReader] | None:
    """The name and the reader of the first format that fits."""
    formats: list[tuple[bool, str, _BinaryReader]] = [
        (data.startswith(b"\x93NUMPY"), ".npy file", binary.read_npy),
        (data.startswith((b"PK\x03", b"PK\x05")), ".npz or .xlsx file", _read_zip),
        (data.startswith(b"MATLAB 7.3 MAT"), "MAT-file", hdf5.read_hdf5),
        (hdf5.is_hdf5(data), "HDF5 file", hdf5.read_hdf5),
        (binary.is_mat_5(data), "MAT-file", binary.read_mat),
        (ansys.is_ansys(data), "Ansys file", ansys.read_ansys),
        (petsc.is_petsc(data), "PETSc file", partial(petsc.read_petsc, scalars=scalars)),
        (op4.is_binary_op4(data), "OP4 file", op4.read_binary_op4),
        (binary.is_mat_4(data), "MAT-file", binary.read_mat),
    ]
    return next(((name, read) for fits, name, read in formats if fits), None)


@exclusive
def _read_binary(source: Source, name: str, read: _BinaryReader) -> Content:
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(source.data)
    except Exception as error:  # the libraries raise a dozen kinds on damaged bytes
        refuse_by_suffix(source)
        if isinstance(error, InputError):
            raise
        detail = " ".join(str(error).split())[:80]
        raise InputError(f"the {name} is truncated or damaged{detail and f' ({detail})'}") from None


def _read_zip(data: bytes) -> Content:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        read = read_sheets if "xl/workbook.xml" in archive.namelist() else binary.read_npz
        return read(archive, data)


def _read_text(source: Source, start: Source, exact: bool, tall: Collection[int] | None) -> Content:
    padded = op4.with_spaces_in_names(start.data[:2000])
    if op4.is_text_op4(padded.decode("latin-1").replace("\r", "")):
        source = source._replace(data=op4.with_spaces_in_names(source.unpacked().data))
        start = source.start()
    try:
        opening = start.text(errors="ignore")  # it may end within a character
    except InputError:
        refuse_by_suffix(source)
        raise
    if _text_format(source, opening) is None:
        check_table_start(opening, tall)
    source = source.unpacked()
    text = source.text()
    if read := _text_format(source, text[: 2 * len(start.data)]):
        return read(text, exact)
    if dmig.has_dmig(text) and source.suffix != ".f06":  # which echoes the deck
        return dmig.read_dmig(text, exact)
    return [Page(source, text)]


def _text_format(source: Source, opening: str) -> Callable[[str, bool], Container] | None:
    start = opening.lstrip()[:2000]
    if is_matrix_market(start):
        return read_matrix_market
    if freefem.is_freefem(start):
        return freefem.read_freefem
    if re.search(r"^[#%] name: .*\n[#%] type: ", start, re.MULTILINE):
        return read_octave
    if source.suffix == ".json" or re.match(r'[\[{][\[{\s]*"', start):
        return read_json
    if is_harwell_boeing(opening[:2000]):
        return read_harwell_boeing
    return op4.read_text_op4 if op4.is_text_op4(opening[:2000]) else None
