"""Each module measures one topic. docs/benchmarks.md has the results."""

import os

# One thread, as the command and the worker have, and the same for every peer.
for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(pool, "1")
