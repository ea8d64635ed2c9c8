"""A proved spectrum in a file: tied to its problem by a hash, and guarded by a checksum."""

import hashlib
import json
import re
from fractions import Fraction
from typing import Any

import numpy as np

from tropverify.errors import CertificationError, InputError
from tropverify.formats.containers import Content, read_file
from tropverify.formats.declared import (
    FORMAT_VERSION,
    NEWEST_VERSION,
    VERSION_WITH_PARTS,
    check_version,
)
from tropverify.formats.readers.json_reader import parse_json
from tropverify.formats.source import PathLike, Source, naming
from tropverify.formats.text.literals import Literal
from tropverify.formats.text.tables import read_table
from tropverify.formats.values import Container
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, finite_number
from tropverify.kernel.certificate import Enclosure, Spectrum, check_digits
from tropverify.kernel.claims.regions import Box, Disc, Exterior, Region, numbers_of
from tropverify.kernel.problem.polynomial import INEXACT_MARK
from tropverify.limits import MAX_DIGITS, MAX_EIGENVALUES
from tropverify.reference import (
    ReferenceSpectrum,
    as_reference,
    decimal_discs,
    discs_of,
    spectrum_of,
)

COLUMNS = ("re", "im", "radius")

_FIELDS = ("format", "kind", "fingerprint", "engine", "digits", "infinite", "checksum")
_PARTIAL_FIELDS = ("region", "failure_probability", "normal_rank", "others")
_CSV_FIELD = re.compile(r"^# (\w+): ([\w.:;/+-]*\w:*)", re.MULTILINE)

Rows = list[tuple[str, str, str]]


def reference_fields(reference: ReferenceSpectrum) -> tuple[dict[str, Any], Rows]:
    fields = {
        "format": FORMAT_VERSION,
        "kind": "reference",
        "fingerprint": reference.fingerprint,
        "engine": reference.engine,
        "digits": reference.digits,
        "infinite": reference.infinite,
    }
    is_inexact = reference.fingerprint.startswith(INEXACT_MARK)
    if reference.region is not None or is_inexact:
        past_the_claim = spectrum_of(reference).discs[len(reference.eigenvalues) :]
        others = decimal_discs(past_the_claim, reference.digits)
        fields |= {
            "format": NEWEST_VERSION if is_inexact else VERSION_WITH_PARTS,
            "region": "none" if reference.region is None else region_code(reference.region),
            "failure_probability": reference.failure_probability,
            "normal_rank": "none" if reference.normal_rank is None else reference.normal_rank,
            "others": ";".join(":".join(row) for row in others) or "none",
        }
    rows = decimal_discs(discs_of(reference), reference.digits)
    return fields | {"checksum": _checksum(fields, rows)}, rows


def load_reference(path: PathLike) -> ReferenceSpectrum:
    """Read a reference that `save` or ``tropverify reference`` wrote. It is not proved again.

    Raises
    ------
    InputError
        If the file is no reference, or was changed after it was saved.
    """
    source = Source.read(path)
    with naming(source.name):
        return read_reference(source)


def is_reference(content: Content) -> bool:
    """One in text is known by its comments. Also refuses our CSV files of an unknown version."""
    if isinstance(content, Container):
        return bool(content.label("kind") == "reference")
    fields = {} if content[0].sheet else dict(_CSV_FIELD.findall(content[0].text[:1000]))
    if fields.get("kind") == "solution" and fields.get("format") != str(FORMAT_VERSION):
        raise InputError(f"the file has the unknown format version {fields.get('format')}")
    return fields.get("kind") == "reference"


def read_reference(source: Source) -> ReferenceSpectrum:
    content = read_file(source, True)
    if not is_reference(content):
        raise InputError("this is not a reference saved by tropverify")
    try:
        fields, rows = _stored(source, content)
        check_version(int(fields["format"]))
        digits, infinite = int(fields["digits"]), int(fields["infinite"])
        sane = 0 < digits <= MAX_DIGITS and 0 <= infinite <= MAX_EIGENVALUES
        if not sane or fields["checksum"] != _checksum(fields, rows):
            raise InputError("the reference was changed or cut short after it was saved")
        discs = tuple(_dyadic_disc(row, digits) for row in rows)
        spectrum = _with_its_part(Spectrum(discs, infinite, digits, fields["fingerprint"]), fields)
        check_digits(spectrum)
        return as_reference(spectrum, fields["engine"], range(len(discs)), loaded=True)
    except InputError:
        raise
    except CertificationError as error:
        raise InputError(str(error)) from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("the reference is damaged: a field is missing or malformed") from None


def _with_its_part(spectrum: Spectrum, fields: dict[str, str]) -> Spectrum:
    """With what the file says of a partial reference."""
    if int(fields["format"]) == FORMAT_VERSION:
        return spectrum
    rows = (row.split(":") for row in fields["others"].split(";") if row != "none")
    others = [_dyadic_disc((re, im, radius), spectrum.digits) for re, im, radius in rows]
    return spectrum._replace(
        discs=(*spectrum.discs, *others),
        region=None if fields["region"] == "none" else region_from_code(fields["region"]),
        failure_probability=float(fields["failure_probability"]),
        normal_rank=None if fields["normal_rank"] == "none" else int(fields["normal_rank"]),
    )


def _stored(source: Source, content: Content) -> tuple[dict[str, str], Rows]:
    if not isinstance(content, Container):
        fields, table = dict(_CSV_FIELD.findall(content[0].text)), read_table(content[0]).checked()
        return fields, [(a.re, b.re, c.re) for a, b, c in table.rows if a.re != "inf"]
    if content.family == "json":
        document = parse_json(source.unpacked().text())
        present = [key for key in _FIELDS + _PARTIAL_FIELDS if key in document]
        fields = {key: v.re if isinstance(v := document[key], Literal) else v for key in present}
        return fields, [(z["re"], z["im"], z["radius"]) for z in document["eigenvalues"]]
    fields = {key: str(content.label(key)) for key in _FIELDS + _PARTIAL_FIELDS}
    columns = [[s.strip() for s in np.ravel(content.variables[key]).tolist()] for key in COLUMNS]
    return fields, list(zip(*columns, strict=True))


def _checksum(fields: dict[str, Any], rows: Rows) -> str:
    head = [str(fields[key]) for key in _FIELDS[:-1]]
    if int(fields["format"]) != FORMAT_VERSION:
        head += [str(fields[key]) for key in _PARTIAL_FIELDS]
    return hashlib.sha256(json.dumps([head, rows]).encode()).hexdigest()


def _dyadic_disc(row: tuple[str, str, str], digits: int) -> Enclosure:
    """A disc that contains the written one."""
    values = [exact_value(text) for text in row]
    re, im, radius = (value.re for value in values if isinstance(value, Exact))
    size = max(abs(re), abs(im)) or radius
    exponent = size.numerator.bit_length() - size.denominator.bit_length()
    unit = Fraction(2) ** (exponent - 4 * digits - 24)
    centre = Exact(round(re / unit) * unit, round(im / unit) * unit)
    moved = abs(centre.re - re) + abs(centre.im - im)
    return Enclosure(centre, -(-(radius + moved) // unit) * unit)


def region_code(region: Region) -> str:
    """One word that holds the region exactly, for files."""
    words = ("" if x is None else str(x) for x in numbers_of(region))
    return ":".join([type(region).__name__.lower(), *words])


def region_from_code(code: str) -> Region:
    kind, *words = code.split(":")
    numbers: list[Any] = [finite_number("a bound", word).re if word else None for word in words]
    if (kind, len(numbers)) == ("box", 4):
        return Box(numbers[:2], numbers[2:])
    if (kind, len(numbers)) == ("disc", 3) and None not in numbers:
        return Disc(Exact(*numbers[:2]), numbers[2])
    if (kind, len(numbers)) == ("exterior", 1) and None not in numbers:
        return Exterior(numbers[0])
    raise InputError(f"{code[:40]!r} is not a region")
