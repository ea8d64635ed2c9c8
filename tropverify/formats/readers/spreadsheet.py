"""Excel's .xlsx, through the optional openpyxl. Each sheet becomes a table with tabs."""

import io
import re
import zipfile
from typing import Any

from tropverify.errors import InputError
from tropverify.formats.source import Source
from tropverify.limits import MAX_EIGENVALUES, MAX_ENTRIES, MAX_FILE_BYTES

_NUMBER_CELL = re.compile(r"(?:^|\t)[-+(]*\.?\d", re.MULTILINE)
_MOST_ROWS = 2**20  # as in Excel


def is_spreadsheet(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_sheets(data: bytes) -> dict[str, str]:
    """The sheets that have numbers. A formula gives the value that was saved with it."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            'spreadsheets need openpyxl: run pip install openpyxl (the extra "tropverify[xlsx]"), '
            "or save the sheet as CSV"
        ) from None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES} bytes")
    # The second reading tells an empty cell from a formula that was never computed.
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    sheets = {sheet.title: _as_text(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    return {name: text for name, text in sheets.items() if _NUMBER_CELL.search(text)}


def _as_text(values: Any, formulas: Any) -> str:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # writers often declare wrong ones
    lines: list[str] = []
    cells = 0
    for computed, written in zip(values.rows, formulas.values, strict=True):
        cells += len(computed)
        texts = [_cell(*pair) for pair in zip(computed, written, strict=True)]
        lines.append("\t".join(texts).rstrip("\t"))
        too_wide = lines[-1].count("\t") > MAX_EIGENVALUES
        if too_wide or cells > MAX_ENTRIES or len(lines) > _MOST_ROWS:
            raise InputError(f"row {len(lines)} of the sheet {values.title} is past the limits")
    return Source(values.title, "\n".join(lines).encode()).text()


def _cell(cell: Any, formula: Any) -> str:
    """A formula that gave an empty string has no value either, but its cell is marked as text."""
    if cell.value is None:
        return "" if formula is None or cell.data_type == "str" else "#UNCOMPUTED!"
    return " ".join(str(cell.value).split())
