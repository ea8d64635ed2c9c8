"""``python -m benchmarks [SECTION...]``; by default, all but ``declines`` and ``large``."""

import sys
from importlib import import_module

# Imported one at a time, since a large parent would count towards its children's peak memory.
SECTIONS = (
    "proof",
    "solver",
    "nlevp",
    "sweep",
    "dense",
    "sparse",
    "workloads",
    "singular",
    "families",
)
ON_REQUEST = ("declines", "large")

wanted = sys.argv[1:] or list(SECTIONS)
if not set(wanted) <= {*SECTIONS, *ON_REQUEST}:
    sys.exit(f"the sections are {', '.join(SECTIONS + ON_REQUEST)}")
for section in wanted:
    import_module(f"benchmarks.{section}").run()
