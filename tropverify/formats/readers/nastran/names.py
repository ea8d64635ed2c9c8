"""What the names of Nastran's matrices say."""

import re

from tropverify.formats.sparse import Role

# The letter of the matrix, and the set of unknowns: KAAX, MXX, BGG, K2PP.
_STRUCTURAL = re.compile(r"([KBM])(?:([ADFGHJLX])\2X?|2(?:GG|PP))(?:_\d+)?")
_ROLES = {"K": Role.STIFFNESS, "B": Role.DAMPING, "M": Role.MASS}


def role_of(name: str) -> Role | None:
    match = _STRUCTURAL.fullmatch(name.upper())
    return _ROLES[match[1]] if match else None
