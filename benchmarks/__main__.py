"""``python -m benchmarks [SECTION...]``; by default, all but ``large``."""

import sys
from importlib import import_module

# Imported one at a time, since a large parent would count towards its children's peak memory.
SECTIONS = ("proof", "solver", "nlevp", "sweep", "dense", "sparse", "workloads", "large")

wanted = sys.argv[1:] or list(SECTIONS[:-1])
if not set(wanted) <= set(SECTIONS):
    sys.exit(f"the sections are {', '.join(SECTIONS)}")
for section in wanted:
    import_module(f"benchmarks.{section}").run()
