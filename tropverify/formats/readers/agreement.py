"""A table of modes says each mode several times, and only one of its columns is verified."""

import math
from itertools import pairwise

from tropverify.explain.printout import Analysis
from tropverify.formats.source import line_error
from tropverify.formats.text.headings import unit_of
from tropverify.formats.text.literals import Literal
from tropverify.formats.text.tables import TextTable

_ADVICE = "; mend the table, or choose one column with --columns to check that alone"
_LEAST_ERROR = 2e-6  # some programs convert in float32, or with a short π
_NOISE = 1e-6  # of the largest eigenvalue; rigid-body modes below it come in any order


def check_agreement(table: TextTable) -> None:
    """Refuse a table whose columns contradict each other, or whose rows are out of order."""
    if not table.printout or table.printout.analysis not in (Analysis.FREQUENCY, Analysis.COMPLEX):
        return
    columns = _as_eigenvalues(table)
    for (name, first), (other, second) in pairwise(columns.items()):
        for line, (a, error), (b, more) in zip(table.line_numbers, first, second, strict=True):
            # Programs differ in the frequency that they print for a negative eigenvalue.
            if a > 0 and abs(a - abs(b)) > error + more:
                raise line_error(f"the {other} does not agree with the {name}{_ADVICE}", line)
    if table.printout.analysis is Analysis.FREQUENCY and columns:
        names = [name.casefold() for name in table.header]
        numbers = [float(item.re) for item in table.column(names.index("mode"))]
        values = next(iter(columns.values()))
        noise = _NOISE * max(abs(value) for value, _ in values)
        rows = pairwise(zip(table.line_numbers, numbers, values, strict=True))
        for (_, before, (a, error)), (line, number, (b, _)) in rows:
            if number <= before or max(b - a, abs(b) - abs(a)) < -2 * error - noise:
                raise line_error(f"the modes do not ascend here{_ADVICE}", line)


def _as_eigenvalues(table: TextTable) -> dict[str, list[tuple[float, float]]]:
    """Each column that is filled, as ω² with the error that its printed digits allow."""
    columns = {}
    for index, name in enumerate(table.header):
        unit = unit_of(name)
        if name == "eigenvalue" or unit:
            factor, power = (2 * math.pi if unit.name == "hz" else 1, 2) if unit else (1, 1)
            columns[name] = [_converted(item, factor, power) for item in table.column(index)]
    return {name: own for name, own in columns.items() if any(value for value, _ in own)}


def _converted(item: Literal, factor: float, power: int) -> tuple[float, float]:
    number = factor * float(item.re)
    value = number * abs(number) if power == 2 else number
    return value, abs(value) * (power * 10.0 ** (1 - item.significant_digits()) + _LEAST_ERROR)
