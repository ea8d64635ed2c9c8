"""``python -m benchmarks [SECTION...]``; all of them by default."""

import sys
from importlib import import_module

# Imported one at a time, since a large parent would count towards its children's peak memory.
SECTIONS = ("proof", "solver", "nlevp", "sweep", "dense", "sparse")

wanted = sys.argv[1:] or list(SECTIONS)
if not set(wanted) <= set(SECTIONS):
    sys.exit(f"the sections are {', '.join(SECTIONS)}")
for section in wanted:
    import_module(f"benchmarks.{section}").run()
