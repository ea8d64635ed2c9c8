"""The options of `verify`, held together, for the commands that take their values from files."""

from dataclasses import dataclass
from typing import Any, Protocol

from tropverify.arithmetic.arrays import Array
from tropverify.eigensolve import METHODS
from tropverify.limits import check_choice, check_count
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.problem.regions import Box, Disc, region_code
from tropverify.problem.wanted import wanted_from
from tropverify.reference.request import Means
from tropverify.verdict.arguments import check_atol, check_min_digits
from tropverify.verdict.frequencies import unit_of
from tropverify.verdict.result import Verification, with_written_digits
from tropverify.verdict.verify import verify


class Listed(Protocol):
    """Values, and what their file says about them."""

    @property
    def values(self) -> Array: ...
    @property
    def vectors(self) -> Array | None: ...
    @property
    def written_digits(self) -> Array | None: ...
    @property
    def frequencies(self) -> str | None: ...
    @property
    def lowest_modes(self) -> bool: ...


@dataclass(frozen=True)
class Checking:
    min_digits: float = 8.0
    method: str = "tropical"
    partial: bool = False
    engine: str = "auto"
    which: str | None = None
    target: str | None = None
    region: Disc | Box | None = None
    k: int | None = None
    atol: float | str | None = None
    frequencies: str | None = None
    min_vector_digits: float | None = None
    singular: bool = False
    skip: int = 0

    def __post_init__(self) -> None:
        check_min_digits(self.min_digits)
        check_choice("method", self.method, METHODS)
        Means(self.engine)
        check_atol(self.atol)
        unit_of(self.frequencies, 1)
        wanted_from(self.which, self.target, self.region, self.k)
        check_count("skip", self.skip, least=0)

    def __repr__(self) -> str:
        """Exact, since a batch tells by it whether a record still holds."""
        return repr(vars(self) | {"region": self.region and region_code(self.region)})

    @property
    def unit(self) -> str | None:
        """For the file's reader, which says whether the values that it found are in it."""
        return unit_of(self.frequencies, 1)

    def run(self, P: MatrixPolynomial, given: Listed | None = None, **more: Any) -> Verification:
        options = vars(self) | more
        if given is None:
            options["frequencies"] = None
            return verify(P, **options)
        options["frequencies"] = given.frequencies
        has_claim = self.partial or wanted_from(self.which, self.target, self.region) is not None
        if given.lowest_modes and not has_claim and len(given.values) < P.eigenvalue_count:
            options["which"] = "smallest"
        report = verify(P, given.values, eigenvectors=given.vectors, **options)
        return with_written_digits(report, given.written_digits)
