"""Stiffness and mass matrices for the benchmarks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import scipy.sparse as sp

import tropverify as tv
from benchmarks.harness import OUT

DATA = Path(os.environ.get("TROPVERIFY_TEST_DATA", "")).resolve()

_DECK = DATA / "fem" / "calculix" / "deck.py"
_BLOCKS = {"cube": "5 5 5 20 20 20 free 24", "tower": "120 8 8 400 20 20 clamped 20"}


def membrane(side: int) -> tuple[Any, Any]:
    """A clamped square of bilinear elements, with side² unknowns."""
    h = 1 / (side + 1)
    K, M = (
        sp.diags_array(stencil, offsets=[-1, 0, 1], shape=(side, side))
        for stencil in ([-1 / h, 2 / h, -1 / h], [h / 6, 4 * h / 6, h / 6])
    )
    return (sp.kron(K, M) + sp.kron(M, K)).tocsc(), sp.kron(M, M).tocsc()


def steel_block(name: str) -> list[str] | None:
    """The files that CalculiX writes, or None without it."""
    if not _DECK.exists() or shutil.which("ccx") is None:
        print(f"The {name} is left out: it needs ccx (Debian's calculix-ccx) and {_DECK.name}.")
        return None
    files = [OUT / f"{name}_matrices.{suffix}" for suffix in ("sti", "mas")]
    if not all(file.exists() for file in files):
        OUT.mkdir(exist_ok=True)
        deck = [sys.executable, str(_DECK), name, *_BLOCKS[name].split()]
        for command in (deck, ["ccx", f"{name}_matrices"]):
            subprocess.run(command, cwd=OUT, check=True, stdout=subprocess.DEVNULL)
    return list(map(str, files))


def loaded(files: list[str]) -> tuple[Any, Any]:
    K, minus_M = tv.load(*files).sparse_coefficients
    return K.tocsc(), -minus_M.tocsc()
