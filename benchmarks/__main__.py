"""``python -m benchmarks [proof] [solver] [nlevp] [sweep]``; all of them by default."""

import sys

from benchmarks import nlevp, proof, solver, sweep

SECTIONS = {"proof": proof, "solver": solver, "nlevp": nlevp, "sweep": sweep}

wanted = sys.argv[1:] or list(SECTIONS)
if not set(wanted) <= set(SECTIONS):
    sys.exit(f"the sections are {', '.join(SECTIONS)}")
for section in wanted:
    SECTIONS[section].run()
