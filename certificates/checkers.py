"""All the stand-alone checkers as one:  python3 -I -S checkers.py [--model M] ... FILE..."""

import os
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or __package__:
    from certificates import checker, key_checker, log_checker, receipt_checker, review_checker
else:
    sys.path.append(os.path.dirname(os.path.abspath(__file__)))
    try:
        import checker
        import key_checker
        import log_checker
        import receipt_checker
        import review_checker
    except ModuleNotFoundError as missing:
        print(f"error: {missing.name}.py must be beside this one; `pefcert checker` writes all as one", file=sys.stderr)
        sys.exit(2)

FORMATS: checker.Formats = {
    **receipt_checker.FORMATS,
    review_checker.FORMAT: {**review_checker.KINDS, **key_checker.KINDS},
}

if __name__ == "__main__":
    sys.exit(
        checker.main(
            formats=FORMATS, together=receipt_checker.require_nothing_shared, check_file=log_checker.check_file
        )
    )
