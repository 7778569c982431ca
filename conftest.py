"""Settings for the tests and for the examples in docstrings."""

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PEFCERT_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("PEFCERT_TRACEBACK", "1")
        yield
