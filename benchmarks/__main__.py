"""`python -m benchmarks [GROUP...]` prints each ratio beside the most that it should be."""

import os
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

GROUPS = (
    "proving",
    "reviewing",
    "auditing",
    "reading",
    "generating",
    "serving",
    "amplifying",
    "designing",
    "trials",
    "quantum",
    "keys",
    "extracting",
    "scaling",
    "alarms",
    "coq",
)

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"the groups are {', '.join(GROUPS)}")
    # No rival pays for a pool of BLAS threads, and none runs on a kernel chosen for another processor.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    print("| ratio | measured | target | | figures |\n| --- | --- | --- | --- | --- |")
    for group in sys.argv[1:] or GROUPS:
        with TemporaryDirectory() as folder:
            for ratio in import_module(f"benchmarks.{group}").run(Path(folder)):
                print(ratio, flush=True)
