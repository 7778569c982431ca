import json
from dataclasses import dataclass

import pytest

from certificates.cli.main import as_flag, main
from exact.errors import arguments_spelt
from tests.support.reference import PUBLISHED


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        run = Run(status, *capsys.readouterr())
        assert "Traceback" not in run.err, run.err
        return run

    return run


@pytest.fixture
def write(tmp_path):
    def write(contents, name="input.txt"):
        if not isinstance(contents, str | bytes):
            contents = json.dumps(contents)
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return tmp_path / name

    return write


@pytest.fixture
def published():
    if not PUBLISHED.is_dir():
        pytest.skip("the beacon's published records are not in ../shared/published")
    return PUBLISHED


@pytest.fixture
def as_flags():
    """Have the library's messages name the flags, as a command does."""
    with arguments_spelt(as_flag):
        yield
