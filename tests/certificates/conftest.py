import pytest

from certificates import issue, save
from tests.support.laboratory import FILES, SEED, TRIALS
from tests.support.trials import as_csv, bright_design


@pytest.fixture
def lab(cli, write):
    """Run `generate` in this process, in a folder that has a table, a seed and trials."""
    save(issue(bright_design()), "table.json")
    write(SEED, "seed.bin")
    write(as_csv(TRIALS), "run.csv")

    def run(*flags, data=("run.csv",), table="table.json"):
        return cli("generate", table, *data, *FILES, *flags)

    return run
