"""Tell a file's format from its content, and read it as named variables or as a table."""

import re
import struct
import warnings
from collections.abc import Callable
from typing import NamedTuple

from tropverify.arithmetic.scalars import Exact
from tropverify.arithmetic.threads import exclusive
from tropverify.errors import InputError
from tropverify.formats.readers import binary
from tropverify.formats.readers.hdf5 import read_hdf5
from tropverify.formats.readers.json_reader import read_json
from tropverify.formats.readers.matrix_market import read_matrix_market
from tropverify.formats.readers.octave import read_octave
from tropverify.formats.source import Source
from tropverify.formats.text.tables import TextTable, read_table
from tropverify.formats.values import Variables, check_version, label

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OUR_KINDS = ("problem", "solution", "reference", "verification")


class Container(NamedTuple):
    """``family`` is "matlab", "numpy" or "json": each stacks matrices in its own way."""

    variables: Variables
    family: str


def read_content(source: Source, exact: bool) -> Container | TextTable:
    source = source.unpacked()
    content = _read_binary(source) or _read_text(source, exact)
    if isinstance(content, Container) and label(content.variables, "kind") in _OUR_KINDS:
        version = label(content.variables, "format")
        try:
            check_version(complex(version).real if isinstance(version, Exact) else version)
        except InputError as error:
            raise source.error(str(error)) from None
    return content


@exclusive
def _read_binary(source: Source) -> Container | None:
    if not source.data:
        raise source.error("the file is empty")
    found = _binary_format(source.data)
    if found is None:
        return None
    name, family, read = found
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Container(read(source.data), family)
    except InputError as error:
        raise source.error(str(error)) from None
    except Exception as error:  # the libraries raise a dozen kinds on damaged bytes
        detail = " ".join(str(error).split())[:80]
        raise source.error(f"the {name} is truncated or damaged ({detail})") from None


def _binary_format(data: bytes) -> tuple[str, str, Callable[[bytes], Variables]] | None:
    if data.startswith(b"\x93NUMPY"):
        return ".npy file", "numpy", lambda data: {"array": binary.read_npy(data)}
    if data.startswith((b"PK\x03", b"PK\x05")):
        return ".npz file", "numpy", binary.read_npz
    if data.startswith(_HDF5):
        return "HDF5 file", "numpy", read_hdf5
    if data[512:520] == _HDF5 or data.startswith(b"MATLAB 7.3 MAT"):
        return "MAT-file", "matlab", read_hdf5
    if data[124:128] in (b"\0\1IM", b"\1\0MI") or data.startswith(b"MATLAB 5.0 MAT"):
        return "MAT-file", "matlab", lambda data: binary.read_mat(data, 5)
    if _is_version_4(data):
        return "MAT-file", "matlab", lambda data: binary.read_mat(data, 4)
    return None


def _is_version_4(data: bytes) -> bool:
    for order in "<>" if len(data) >= 20 else "":
        kind, _, _, imaginary, name_length = struct.unpack_from(order + "5i", data)
        if 0 <= kind < 5000 and imaginary in (0, 1) and 0 < name_length < 256:
            return True
    return False


def _read_text(source: Source, exact: bool) -> Container | TextTable:
    text = source.text()
    start = text.lstrip()[:2000]
    if start.lower().startswith(("%%matrixmarket", "%matrixmarket")):
        return Container({"matrix": read_matrix_market(source, text, exact)}, "numpy")
    if re.search(r"^[#%] name: .*\n[#%] type: ", start, re.MULTILINE):
        return Container(read_octave(source, text, exact), "matlab")
    named_json = source.name.lower().removesuffix(".gz").endswith(".json")
    if named_json or re.match(r'[\[{][\[{\s]*"', start):
        return Container(read_json(source, text, exact), "json")
    return read_table(source, text)
