"""``reference_spectrum`` at 30 digits beside mpmath, Arb, PARI and SciPy's QZ."""

import math
import shutil
from typing import Any

from benchmarks.harness import OUT, figure, isolated, table

SIZES = (10, 25, 50, 100, 200, 500, 1000)
LARGEST = {"tropverify": 1000, "QZ": 1000, "PARI": 100, "Arb": 100, "mpmath": 25}
PLAIN = [1, 1, 1]

# Each has the 400 eigenvalues of the plain case at n = 200.
VARIANTS = {
    "complex": (200, PLAIN, True),
    "degree 5": (80, [1] * 6, False),
    "norms 1e-18, 1, 1e-18": (200, [1e-18, 1, 1e-18], False),
}


def run() -> None:
    peers = dict(LARGEST)
    if shutil.which("gp") is None:
        print("PARI/GP is left out: there is no gp (Debian's pari-gp) on the path.")
        del peers["PARI"]
    found = {
        (peer, n): isolated("peers.measure", peer, n, PLAIN, False, 0)
        for n in SIZES
        for peer, largest in peers.items()
        if n <= largest
    }
    cell = "{seconds:.3g} s, {digits:.1f}, {megabytes:.0f} MB"
    rows = [
        [n, *(cell.format(**found[p, n]) if (p, n) in found else "" for p in peers)] for n in SIZES
    ]
    table("Dense real quadratics: time, worst digits, peak memory", ["n", *peers], rows)
    table("Ratios", ["measure", "value"], _ratios(found))
    isolated("proof.plot", [[peer, n, result["seconds"]] for (peer, n), result in found.items()])
    print(f"\nThe plot of time against n is {OUT / 'time.png'}")


def _ratios(found: dict[tuple[str, int], Any]) -> list[list[str]]:
    seconds = {key: result["seconds"] for key, result in found.items()}
    ours = {n: seconds["tropverify", n] for n in SIZES}
    rows = [
        figure(f"n = 100: {peer}'s time over ours", seconds[peer, 100] / ours[100])
        for peer in ("PARI", "Arb")
        if (peer, 100) in seconds
    ]
    # The number of Newton steps depends on the draw.
    draws = [ours[500] / seconds["QZ", 500]]
    for seed in range(1, 5):
        mine, qz = (
            isolated("peers.measure", p, 500, PLAIN, False, seed) for p in ("tropverify", "QZ")
        )
        draws.append(mine["seconds"] / qz["seconds"])
    rows += [
        figure("n = 500: our time over QZ's", draws[0]),
        figure("n = 500: the same, the worst of five draws", max(draws)),
        figure("n = 1000: peak memory in GB", found["tropverify", 1000]["megabytes"] / 1024),
        figure("n = 200 to 1000: the exponent of time", math.log(ours[1000] / ours[200], 5)),
        figure("n = 500 to 1000: the exponent of time", math.log2(ours[1000] / ours[500])),
    ]
    for name, problem in VARIANTS.items():
        variant = isolated("peers.measure", "tropverify", *problem, 0)
        rows.append(figure(f"N = 400: {name} over plain", variant["seconds"] / ours[200]))
    return rows


def plot(points: list[tuple[str, int, float]]) -> None:
    # Imported here, since a large parent would count towards its children's peak memory.
    from tropverify.report.plots import new_figure, save_figure

    figure, ((axes,),) = new_figure(1, 1, 7, 4.8)
    for peer in dict.fromkeys(name for name, _, _ in points):
        sizes, times = zip(*((n, t) for name, n, t in points if name == peer), strict=True)
        label = "QZ (float64, unverified)" if peer == "QZ" else peer
        axes.loglog(sizes, times, "--o" if peer == "QZ" else "-o", label=label)
    axes.set(title="30 digits of a dense real quadratic, one thread", xlabel="n", ylabel="seconds")
    axes.legend()
    OUT.mkdir(exist_ok=True)
    save_figure(figure, OUT / "time.png")
