"""A sentence about a region is true as it is printed."""

import re
from fractions import Fraction

import numpy as np
import pytest

import tropverify as tv
from tropverify.kernel.claims.regions import covers, rounded_inwards


@pytest.mark.parametrize("power", [1, 9, 17, 40])
def test_a_printed_region_lies_within_the_proved_one(power):
    centre, width = Fraction(4, 3), Fraction(1, 7 * 10**power)
    disc, box = tv.Disc(centre, width), tv.Box((centre, centre + width))
    printed = re.fullmatch(r"\|λ - (\S+)\| ≤ (\S+)", repr(rounded_inwards(disc))).groups()
    assert covers(disc, tv.Disc(*printed))
    assert covers(box, tv.Box(repr(rounded_inwards(box)).split(" ≤ Re λ ≤ ")))


def test_an_unstable_system_is_called_so_when_no_values_were_given():
    report = tv.verify(np.diag([1.0, -2, -3]), region=tv.Box(re=(0, None)))
    assert "Re λ ≥ 0 is not empty: it has 1 eigenvalue" in str(report).splitlines()[0]
