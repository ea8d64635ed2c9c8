"""Allowances that rest on estimates: what a true verdict leaves out, and a reader would want."""

from collections.abc import Iterator

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.messages import positions_text
from tropverify.kernel.verdict.allowances import Vocabulary
from tropverify.kernel.verdict.demands import Reason
from tropverify.kernel.verdict.judgement import Judgement, is_negative
from tropverify.policy.rounding import known_digits
from tropverify.policy.values import Policy

_ONE_DIGIT, _WELL_DETERMINED = 0.1, 0.01
_MOST_LOOKED_AT = 20  # each may cost an LU


def of_a_check(judgement: Judgement, policy: Policy, words: Vocabulary) -> Iterator[str]:
    yield from _of_small_parts(judgement, policy, words)
    claim, discs = judgement.demands.claim, judgement.spectrum.discs
    if words.noun == "mode" and claim and claim.which == "smallest":
        others = {*judgement.partners.tolist(), *judgement.membership.missing}
        negative = [j for j, disc in enumerate(discs) if j not in others and is_negative(disc)]
        # Where rounding the entries can change its sign, it is a rounded zero or infinity.
        moves = policy.sensitivity.rounding_errors(np.array(negative[:_MOST_LOOKED_AT], dtype=int))
        if negative := [j for j, move in zip(negative, moves, strict=False) if move < 1]:
            lowest = number_text(discs[negative[0]].centre.re, 6)
            yield (
                f"Below the list, the model has a negative eigenvalue, {lowest}. So it is not "
                "stable: look for a load past buckling, or for a negative spring or mass."
            )


def remarks(judgement: Judgement, policy: Policy, words: Vocabulary) -> dict[Reason, str]:
    """On the values that passed without their digits, where they may have deserved some."""
    found, reasons = {}, np.where(judgement.accurate, judgement.reasons, 0)
    as_zero = judgement.partners[reasons == Reason.ZERO]
    if (is_plain := reasons == Reason.ATOL).any():
        is_plain[is_plain] = ~policy.ends.maybe_zeros[judgement.partners[is_plain]]
    if is_plain.any():
        named = positions_text(np.flatnonzero(is_plain).tolist())
        found[Reason.ATOL] = f" These are no rounded zeros, and could have digits: {named}."
    if len(as_zero) and len(soft := as_zero[policy.ends.may_be_soft[as_zero]]):
        found[Reason.ZERO] = _of_soft_modes(soft, policy, words)
    return found


def _of_soft_modes(soft: Array, policy: Policy, words: Vocabulary) -> str:
    stored = words.size(float(np.abs(policy.sensitivity.spectrum[soft]).max()))
    digits = known_digits(policy.sensitivity.P, 0)
    entries = f"{digits} digits in the entries" if digits else "The entries"
    return (
        f" {entries} cannot tell that from {'a soft mode' if words.unit else 'a small eigenvalue'}:"
        f" as stored, the highest is at {stored}. If that matters, export more digits."
    )


def _of_small_parts(judgement: Judgement, policy: Policy, words: Vocabulary) -> Iterator[str]:
    """A small part may be the point, as a damping, a loss or a growth rate is."""
    sensitivity, partners = policy.sensitivity, judgement.partners
    counts = judgement.accurate & ~judgement.is_excused & ~judgement.is_undamped
    truths = np.append(sensitivity.spectrum, 0)[np.where(counts, partners, -1)]
    truths[np.isinf(truths)] = 0
    for part, name in ((np.real, "real"), (np.imag, "imaginary")):
        given, true = part(np.where(truths != 0, policy.values, 0)), part(truths)
        is_lost = (np.abs(given - true) > _ONE_DIGIT * np.abs(true)) & (true != 0)
        is_lost &= np.abs(true) > 10.0 ** (2 - judgement.spectrum.digits) * np.abs(truths)
        is_lost &= np.abs(true) < np.abs(truths) * _ONE_DIGIT
        if not is_lost.any() or sensitivity.is_singular:
            continue
        moves = sensitivity.rounding_errors(partners[is_lost]) * np.abs(truths[is_lost])
        is_lost[is_lost] = moves < _WELL_DETERMINED * np.abs(true[is_lost])
        if is_lost.any():
            i = int(np.where(is_lost, np.abs(true), 0).argmax())
            fault = (
                "the wrong sign"
                if (np.sign(given) == -np.sign(true))[is_lost].all()
                else "no correct digit"
            )
            yield (
                f"The small {name} part has {fault} in {words.named(is_lost)}: #{i + 1} has "
                f"{number_text(given[i], 3)} for {number_text(true[i], 3)}. If it matters, as a "
                "damping or a loss does, demand it with min_part_digits (--min-part-digits)."
            )
