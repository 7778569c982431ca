"""Fuzz a parser with atheris:  python -m scripts.fuzz numbers|tables|data|certificates [SECONDS]

Any exception but pefcert's own is a finding, and so is a slow input. Findings are written to out/.
"""

import json
import sys
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["exact", "certificates"]):
    from certificates import check, load_data, load_pef
    from exact import PefcertError
    from exact.numbers.algebraic import to_number
    from exact.numbers.parsing import DECIMAL

from tests.certificates import test_data_files, test_pef_files
from tests.support.documents import sound

SEEDS = {
    "numbers": ["0.8*2^-64", "0x1.8p-1", "1/3", "-1e-6", "1/2+sqrt(2)/4", "2**(-3)"],
    "tables": [*test_pef_files.SAVED.values(), *(contents for contents, _ in test_pef_files.BAD)],
    "data": [*test_data_files.SAVED.values(), *(contents for contents, _ in test_data_files.BAD)],
    "certificates": map(sound, ("coin", "cut", "tie", "coin-refutation", "estimate", "side-tie", "coin-optimality")),
}


def attempt(target: str, data: bytes, scratch: Path) -> None:
    with suppress(PefcertError):
        if target == "numbers":
            value = to_number(text := data.decode(errors="replace"))
            assert not DECIMAL.fullmatch(text) or value == Fraction(text)
        elif target == "certificates":
            check(data, time_limit=2)
        else:
            scratch.write_bytes(data)
            load_pef(scratch, model="ns", beta=1) if target == "tables" else load_data(scratch)


def main(target: str, seconds: str = "120") -> None:
    Path("out").mkdir(exist_ok=True)
    with TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for number, seed in enumerate(SEEDS[target]):
            seed = seed if isinstance(seed, str | bytes) else json.dumps(seed)
            (corpus / str(number)).write_bytes(seed.encode() if isinstance(seed, str) else seed)
        flags = [f"-max_total_time={seconds}", "-timeout=10", "-max_len=4096", "-artifact_prefix=out/", str(corpus)]
        atheris.Setup([sys.argv[0], *flags], lambda data: attempt(target, data, Path(folder, "input")))
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
