"""The NLEVP problems: ``polyeig`` beside the recorded peers, and the time of a 30-digit proof."""

import csv
import json
import os
import time
from pathlib import Path
from typing import Any

from benchmarks.harness import isolated, table

PEERS = ("octave", "quadeig", "algorithm1")
COLUMNS = [
    "problem",
    "N",
    "Octave",
    "quadeig",
    "Algorithm 1",
    "default",
    "refined",
    "η / Nε",
    "proof",
]


def run() -> None:
    folder = Path(os.environ.get("TROPVERIFY_TEST_DATA", "")) / "nlevp"
    if not (folder / "peers.tsv").exists():
        print("\nNLEVP is left out: TROPVERIFY_TEST_DATA names no folder with nlevp/peers.tsv.")
        return
    with (folder / "peers.tsv").open() as file:
        peers = {row["problem"]: row for row in csv.DictReader(file, delimiter="\t")}
    rows = []
    for path in sorted(folder.glob("*.spectrum.json")):
        name = path.name.partition(".")[0]
        if not json.loads(path.read_text())["singular"]:
            size, *ours = isolated("nlevp.measure", str(folder / f"{name}.mat"))
            theirs = [peers.get(name, {}).get(f"{peer}_digits") or "" for peer in PEERS]
            rows.append([name, size, *theirs, *ours])
    table("NLEVP: digits of the worst nonzero finite eigenvalue", COLUMNS, rows)


def measure(path: str) -> list[Any]:
    import tropverify as tv
    from tropverify.kernel.arithmetic.decimals import digits_text

    P, prove = tv.load(path), tv.reference_spectrum
    start = time.perf_counter()
    reference = prove(P, 30)
    proof = f"{time.perf_counter() - start:.2f} s, {reference.engine}"
    reports = [tv.verify(P, reference=reference, refine=refine) for refine in (False, True)]
    ordinary = range(reference.zero, len(reference.eigenvalues))
    digits = [
        digits_text(min(d for d, j in zip(r.digits, r.partners, strict=True) if j in ordinary))
        for r in reports
    ]
    backward = reports[0].backward_errors.max() / (P.eigenvalue_count * 2.0**-52)
    return [P.eigenvalue_count, *digits, f"{backward:.2f}", proof]
