"""`python -m certificates` is the pefcert command."""

import sys

from certificates.cli.main import run

if __name__ == "__main__":
    sys.exit(run())
