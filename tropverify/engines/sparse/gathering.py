"""Gather patches and facts about one problem, and have the kernel make a certificate of them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tropverify.engines import exact
from tropverify.engines.sparse.covering import DiscRun
from tropverify.engines.sparse.filtering import Aim
from tropverify.engines.sparse.many_lus import MirrorFinder
from tropverify.engines.sparse.no_lu import EndFinder
from tropverify.engines.sparse.search import prove_patch
from tropverify.engines.task import Answer, Task
from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.scalars import log2_fraction
from tropverify.kernel.certificate import SPARE_DIGITS, Enclosure
from tropverify.kernel.claims.regions import Region
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.sparse.certificate import Evidence, certify_region
from tropverify.kernel.sparse.patches import Patch
from tropverify.kernel.sparse.structure import split_blocks
from tropverify.solvers.sparse.focus import Focus
from tropverify.solvers.triples import Triples, joined_triples


class Gathering:
    """``P`` is the problem without the 1×1 blocks that were split off, unless they are all of it.

    ``tried`` takes every patch for which probes were drawn, since each could have misled it.
    """

    def __init__(self, whole: MatrixPolynomial, task: Task, tried: list[Patch]) -> None:
        self.whole, self.tried, self.evidence = whole, tried, Evidence(tried=tried)
        self.P, self.kept, self.known = whole, np.arange(whole.n), list[Enclosure]()
        self.triples: list[Triples] = []
        # Only the whole problem has P's own vectors, so nothing is split where they are wanted.
        blocks = None if task.vector_digits else split_blocks(whole)
        if blocks and blocks.rest is not whole and (blocks.scalars or task.vectors is None):
            proofs = [exact.prove(scalar, Task(task.digits + 1))[0] for scalar, _ in blocks.scalars]
            self.P, self.kept = blocks.rest or whole, blocks.kept
            self.evidence = Evidence(tried=tried, scalars=proofs)
            for proof, (_, count) in zip(proofs, blocks.scalars, strict=True):
                self.known += proof.spectrum.discs * count
            task = replace(task, vectors=None)
        self.task = task

    def by_filter(self, aim: Aim, finder: type[EndFinder | MirrorFinder]) -> Region:
        """One patch for all up to a rank."""
        patch, triples = prove_patch(self.P, self.task, partial(finder, self.P, aim, self.task))
        self.tried.append(patch)
        if patch.region is None:
            raise patch.failure or CertificationError()
        self.evidence = self.evidence._replace(used=[patch], is_reversed=False)
        self.triples = [triples] if triples else []
        return patch.region

    def by_discs(self, focus: Focus, work: Callable[[DiscRun], Region]) -> Region:
        with DiscRun(focus, self.task, self.known) as run:
            run.callback(self.tried.extend, run.triples)  # whether it fails or not
            region = work(run)
        self.evidence = self.evidence._replace(used=run.patches, is_reversed=focus.is_reversed)
        found = filter(None, (run.triples[patch] for patch in run.patches))
        self.triples = [own._replace(values=focus.unreversed(own.values)) for own in found]
        return region

    def certified(self, region: Region) -> Answer:
        """With as many of the task's digits as the discs have."""
        discs = (d for patch in self.evidence.used for d in patch.discs if d.centre and d.radius)
        bits = (log2_fraction(c.squared_modulus() / radius**2) / 2 for c, radius in discs)
        digits = min(min(bits, default=math.inf) * math.log10(2) - SPARE_DIGITS, self.task.digits)
        digits = max(int(digits), self.task.needed_digits)
        certificate = certify_region(self.whole, region, digits, self.evidence)
        if not self.triples:
            return certificate, None
        values, *sides = joined_triples(self.triples)
        if self.P is self.whole:
            return certificate, Triples(values, *sides)
        right, left = np.zeros((2, self.whole.n, len(values)), dtype=complex)
        right[self.kept], left[self.kept] = sides
        return certificate, Triples(values, right, left)
