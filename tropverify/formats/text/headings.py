"""What the headings of a table's columns mean."""

import re
from typing import NamedTuple

_PATTERNS = (
    r"(?:.*[\W_])?(?:re|real\w*|r[ée]elle?|wr)(?:[\W_].*)?",
    r"(?:.*[\W_])?(?:im|imag\S*|wi)(?:[\W_].*)?",
    r"eig\w*|lambda|λ|values?",
    r"|#|i|j|k|n|nr\.?|no\.?|index|idx|mode|id",
    r"(?:abs|mag|modul|phase|arg|angle|freq|damp|resid|err|alpha|beta|betrag|exact).*|.*\berr.*",
)


class Headings(NamedTuple):
    """The columns of each kind. ``other`` are quantities that must not pass for eigenvalues."""

    real: list[int]
    imaginary: list[int]
    value: list[int]
    counter: list[int]
    other: list[int]

    @classmethod
    def of(cls, header: list[str]) -> "Headings":
        def matching(pattern: str) -> list[int]:
            return [k for k, name in enumerate(header) if re.fullmatch(pattern, name[:80], re.I)]

        return cls(*map(matching, _PATTERNS))

    @property
    def parts(self) -> list[int]:
        """The columns of the real and the imaginary part, if there is one of each."""
        found = len(self.real) == len(self.imaginary) == 1 and self.real != self.imaginary
        return self.real + self.imaginary if found else []
