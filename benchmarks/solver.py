"""The default ``polyeig`` beside a plain QZ with the same vectors."""

from benchmarks.harness import figure, isolated, table, timed

SIZE = 300


def run() -> None:
    ratios = isolated("solver.measure")
    rows = [figure(name, ratio) for name, ratio in ratios.items()]
    table(f"polyeig's time over QZ's, n = {SIZE}", ["vectors", "value"], rows)


def measure() -> dict[str, float]:
    import scipy.linalg

    import tropverify as tv
    from tropverify import gallery
    from tropverify.solvers.qz.companion import companion_pencil

    A = gallery.gaussian(SIZE, [1, 1, 1]).coefficients
    X, Y = companion_pencil(A)

    def ratio(vectors: bool) -> float:
        ours, plain = [], []
        for _ in range(5):  # in turns, so that both meet the same load
            ours.append(timed(lambda: tv.polyeig(A, vectors=vectors), 1)[0])
            plain.append(timed(lambda: scipy.linalg.eig(-Y, X, left=vectors, right=vectors), 1)[0])
        return min(ours) / min(plain)

    return {"right and left": ratio(True), "none": ratio(False)}
