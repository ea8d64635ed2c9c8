"""Tell a file's format from its content, and read it as named variables or as pages of text."""

import re
import struct
import warnings
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from tropverify.errors import InputError
from tropverify.explain.printout import Printout
from tropverify.formats.readers import ansys, binary, petsc, spreadsheet
from tropverify.formats.readers.harwell_boeing import is_harwell_boeing, read_harwell_boeing
from tropverify.formats.readers.hdf5 import read_hdf5
from tropverify.formats.readers.json_reader import read_json
from tropverify.formats.readers.matrix_market import is_matrix_market, read_matrix_market
from tropverify.formats.readers.nastran import dmig, op4
from tropverify.formats.readers.octave import read_octave
from tropverify.formats.saved.sparse_problem import saved_matrices
from tropverify.formats.source import Source
from tropverify.formats.text.screening import check_table_start
from tropverify.formats.text.tables import Page, TextTable, read_table
from tropverify.formats.unread import refuse_by_content, refuse_by_suffix
from tropverify.formats.values import Variables, check_version, label
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.kernel.arithmetic.threads import exclusive

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OUR_KINDS = ("problem", "solution", "reference", "verification")


class Container(NamedTuple):
    """``family`` is "matlab", "numpy", "json" or "petsc": each orders matrices in its own way."""

    variables: Variables
    family: str
    printout: Printout | None = None
    """Of a program's binary file of modes."""


Content = Container | list[Page]
_TextReader = Callable[[Source, str, bool], Container]


def read_content(source: Source, exact: bool) -> Container | TextTable:
    """For a file that holds variables, or one table with nothing but numbers."""
    content = read_file(source, exact)
    return content if isinstance(content, Container) else read_table(content[0]).checked()


def read_file(
    source: Source, exact: bool, tall: Collection[int] | None = None, scalars: str | None = None
) -> Content:
    """``tall`` are the widths at which a table may have very many rows; None allows all.

    ``scalars`` are those of a PETSc file.
    """
    start = source.start()
    if not start.data:
        raise source.error("the file is empty")
    refuse_by_content(start)
    if found := _binary_format(start.data if source.is_packed else source.data, scalars):
        content = _read_binary(source.unpacked(), *found)
    else:
        content = _read_text(source, start, exact, tall)
    if isinstance(content, Container) and label(content.variables, "kind") in _OUR_KINDS:
        version = label(content.variables, "format")
        with source.naming():
            check_version(complex(version).real if isinstance(version, Exact) else version)
            if label(content.variables, "kind") == "problem" and "powers" in content.variables:
                return content._replace(variables=saved_matrices(content.variables))
    return content


@exclusive
def _read_binary(source: Source, name: str, read: Callable[[Source], Content]) -> Content:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(source)
    except InputError as error:
        refuse_by_suffix(source)
        raise source.error(str(error)) from None
    except Exception as error:  # the libraries raise a dozen kinds on damaged bytes
        refuse_by_suffix(source)
        detail = " ".join(str(error).split())[:80]
        raise source.error(f"the {name} is truncated or damaged ({detail})") from None


def _binary_format(
    data: bytes, scalars: str | None
) -> tuple[str, Callable[[Source], Content]] | None:
    if data.startswith(b"\x93NUMPY"):
        return ".npy file", lambda file: Container({"array": binary.read_npy(file.data)}, "numpy")
    if data.startswith((b"PK\x03", b"PK\x05")):
        return ".npz or .xlsx file", _read_zip
    if data.startswith(b"MATLAB 7.3 MAT"):
        return "MAT-file", _read_hdf5
    # A user block may come first. Its length is a power of two, from 512.
    if any(data.startswith(_HDF5, at) for at in (0, *(2**k for k in range(9, 32)))):
        return "HDF5 file", _read_hdf5
    if data[124:128] in (b"\0\1IM", b"\1\0MI") or data.startswith(b"MATLAB 5.0 MAT"):
        return "MAT-file", lambda file: Container(binary.read_mat(file.data, 5), "matlab")
    if ansys.is_ansys(data):
        return "Ansys file", _read_ansys
    if petsc.is_petsc(data):
        return "PETSc file", lambda file: Container(petsc.read_petsc(file.data, scalars), "petsc")
    if op4.is_binary_op4(data):
        return "OP4 file", lambda file: Container(op4.read_binary_op4(file.data), "numpy")
    if _is_version_4(data):
        return "MAT-file", lambda file: Container(binary.read_mat(file.data, 4), "matlab")
    return None


def _read_zip(source: Source) -> Content:
    if not spreadsheet.is_spreadsheet(source.data):
        return Container(binary.read_npz(source.data), "numpy")
    sheets = spreadsheet.read_sheets(source.data)
    if not sheets:
        raise InputError("there are no numbers in the spreadsheet")
    return [
        Page(source._replace(name=f"{source.name}, sheet {name}"), text, name)
        for name, text in sheets.items()
    ]


def _read_ansys(source: Source) -> Container:
    variables, printout = ansys.read_ansys(source.data)
    return Container(variables, "numpy", printout)


def _read_hdf5(source: Source) -> Container:
    variables, by_columns = read_hdf5(source.data)
    return Container(variables, "matlab" if by_columns else "numpy")


def _is_version_4(data: bytes) -> bool:
    for order in "<>" if len(data) >= 20 else "":
        kind, _, _, imaginary, name_length = struct.unpack_from(order + "5i", data)
        if 0 <= kind < 5000 and imaginary in (0, 1) and 0 < name_length < 256:
            return True
    return False


def _read_text(source: Source, start: Source, exact: bool, tall: Collection[int] | None) -> Content:
    if op4.is_text_op4(
        op4.with_spaces_in_names(start.data[:2000]).decode("latin-1").replace("\r", "")
    ):
        source = source._replace(data=op4.with_spaces_in_names(source.unpacked().data))
        start = source.start()
    try:
        opening = start.text(errors="ignore")  # it may end within a character
    except InputError:
        refuse_by_suffix(source)
        raise
    if _text_format(source, opening) is None:
        check_table_start(source, opening, tall)
    source = source.unpacked()
    text = source.text()
    if read := _text_format(source, text[: 2 * len(start.data)]):
        return read(source, text, exact)
    if dmig.has_dmig(text) and source.plain_name.suffix.lower() != ".f06":  # which echoes the deck
        return Container(dmig.read_dmig(source, text, exact), "numpy")
    return [Page(source, text)]


def _text_format(source: Source, opening: str) -> _TextReader | None:
    start = opening.lstrip()[:2000]
    if is_matrix_market(start):
        return _of_one_matrix(read_matrix_market)
    if re.search(r"^[#%] name: .*\n[#%] type: ", start, re.MULTILINE):
        return _of_variables(read_octave, "matlab")
    if source.plain_name.suffix.lower() == ".json" or re.match(r'[\[{][\[{\s]*"', start):
        return _of_variables(read_json, "json")
    if is_harwell_boeing(opening[:2000]):
        return _of_one_matrix(read_harwell_boeing)
    if op4.is_text_op4(opening[:2000]):
        return _of_variables(op4.read_text_op4, "numpy")
    return None


def _of_variables(read: Callable[[Source, str, bool], Variables], family: str) -> _TextReader:
    return lambda source, text, exact: Container(read(source, text, exact), family)


def _of_one_matrix(read: Callable[[Source, str, bool], Any]) -> _TextReader:
    return _of_variables(lambda *arguments: {"matrix": read(*arguments)}, "numpy")
