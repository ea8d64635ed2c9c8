"""What the heading of a column, or the name of a variable, says about its numbers."""

import re
from enum import Enum, auto
from typing import NamedTuple

_LONGEST = 200


class Kind(Enum):
    REAL = auto()
    IMAGINARY = auto()
    VALUE = auto()
    FREQUENCY = auto()
    COUNTER = auto()
    ACCURACY = auto()
    """Stands beside an eigenvalue, and says how good it is."""
    DAMPING = auto()
    OTHER = auto()
    PLACEHOLDER = auto()
    """What a program writes when it was given no heading."""
    UNKNOWN = auto()


TELLING = frozenset({Kind.REAL, Kind.IMAGINARY, Kind.VALUE, Kind.FREQUENCY})
"""The kinds that can be what a list of eigenvalues is read for."""


class Unit(NamedTuple):
    """``name`` is "hz" or "rad". ``power`` is that of ten, as 3 for kHz."""

    name: str
    power: int = 0


_SYMBOL = r"(?:lambda|lam|λ|eig\w*|ev|evals?|omega|ω|[ekswz])"
_SQUARED = r"[)\]]? ?(?:\^ ?2|²|\*\* ?2|squared|sq\b)"
_SQUARED_FREQUENCY = re.compile(rf"(?:hz|\brad|/ ?s(?:ec)?|omega|ω|freq\w*){_SQUARED}")
_HERTZ = r"(?<![\d.] )\b(?:(?:(?P<prefix>[mkgt]) ?)?hz|hertz|cycles|cps)\b"
_RADIANS = r"(?<![\d.] )\b(?:rad(?:ians?)?(?: ?/ ?| per | )(?:s|secs?|second|time)|radians|rads)\b"
_ANGULAR = r"\b(?:angular|circular|kreis\w*|pulsation|rad)\b"
_PREFIXES = {None: 0, "k": 3, "m": 6, "g": 9, "t": 12}

# The first rule that fits counts.
_RULES = [
    (Kind.COUNTER, r"^(?:|#|[ijkn]|modes?|moden?|set|step|row|unnamed: \d+)$"),
    (
        Kind.COUNTER,
        r"(?:^|(?<!condition)(?<!wave)(?<!cond) )(?:no|nr|num|number|index|idx|id|order|#)$",
    ),
    (Kind.PLACEHOLDER, r"^(?:[abxy]|(?:var|col|column|v|x|field)? ?\d+|\[,\d+\])$"),
    (
        Kind.ACCURACY,
        r"\|\||\b(?:err\w*|\w*err|\w*error|\w*resid\w*|r[ée]sidu\w*|res|relres|\w*norm|cond\w*|rcond"
        r"|kappa|κ|eta|η|tol\w*|accura\w*|digits|radius|iter\w*|its|multiplicit\w*|\w*fehler"
        r"|uncertain\w*|diff\w*|deviation)\b",
    ),
    (Kind.VALUE, r"\bre(?:al)?\b.*\bim(?:ag\w*)?\b"),
    (Kind.REAL, rf"\b(?:re|real\w*|r[ée]elle?|wr)\b|^{_SYMBOL} ?(?:r|re)$"),
    (Kind.IMAGINARY, rf"\b(?:im|imag\w*|wi)\b|^{_SYMBOL} ?(?:i|im)$"),
    (
        Kind.DAMPING,
        r"d[aä]mp(?:ing|fung)|\b(?:damp|zeta|ζ|xi|stabil\w*|decrement|decay|growth|loss)\b",
    ),
    (
        Kind.OTHER,
        r"\b(?:abs\w*|mag\w*|modul\w*|phase|arg\w*|angle|alpha\w*|beta|betrag|exact|period\w*|rpm"
        r"|mass|stiffness|particip\w*|sqrt|log\w*|eigen ?vec\w*|amplitude|speed)\b|^\|.*\|$"
        rf"|hz{_SQUARED}|^freq\w*{_SQUARED}$",
    ),
    (Kind.VALUE, rf"(?:\brad|/ ?s(?:ec)?|\bomega|ω|^w){_SQUARED}|^(?:omega|ω|w) ?2$"),
    (Kind.FREQUENCY, rf"fr[eé]qu?|{_HERTZ}|{_RADIANS}|^(?:f|f ?n|omega|omega n|ω|wn)$"),
    (Kind.VALUE, r"\b(?:eig\w*|lambda\w*|lam|λ|values?|evals?|ev|roots?|poles?|ritz|valeurs?)\b"),
]
_PATTERNS = [(kind, re.compile(pattern)) for kind, pattern in _RULES]


def kind_of(heading: str) -> Kind:
    words = _words(heading)
    return next((kind for kind, pattern in _PATTERNS if pattern.search(words)), Kind.UNKNOWN)


def unit_of(heading: str) -> Unit | None:
    """The unit of frequency that a heading or a title names. A squared one is none."""
    words = _words(heading)
    if _SQUARED_FREQUENCY.search(words):
        return None
    if hertz := re.search(_HERTZ, words):
        return Unit("hz", -3 if "mHz" in heading else _PREFIXES[hertz["prefix"]])
    is_angular = "freq" in words and re.search(_ANGULAR, words)
    return Unit("rad") if is_angular or re.search(_RADIANS, words) else None


def says_frequency(title: str) -> bool:
    """Of a title or a name that stands alone. A symbol such as ω may well be the eigenvalue."""
    words = _words(title)
    if re.search(r"eigenvalue|eigenwert", words) or _SQUARED_FREQUENCY.search(words):
        return False
    return bool(re.search(r"fr[eé]q", words))


def parts_among(headings: list[str]) -> list[int]:
    """The places of the real and the imaginary part, if there is one of each."""
    plain = [heading.strip().lower() for heading in headings]
    if {"r", "i"} <= set(plain):
        return [plain.index("r"), plain.index("i")]
    kinds = list(map(kind_of, headings))
    if kinds.count(Kind.REAL) == kinds.count(Kind.IMAGINARY) == 1:
        return [kinds.index(Kind.REAL), kinds.index(Kind.IMAGINARY)]
    return []


def _words(heading: str) -> str:
    """In lower case, with the words of realPart and real_part set apart."""
    spaced = re.sub(r"(?<=[a-z])(?:(?=[kMG]Hz)|(?=[A-Z][a-z]))", " ", heading[:_LONGEST])
    return " ".join(re.sub(r"[_\"']|\.(?!\d)", " ", spaced).lower().split())
