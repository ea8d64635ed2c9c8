"""Proved distances from approximate vectors to invariant subspaces."""

from typing import NamedTuple


class Basis(NamedTuple):
    pass
