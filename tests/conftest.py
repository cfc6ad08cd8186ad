"""Settings for the whole test suite."""

import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings
from support.slurm import Unavailable, private_cluster

os.environ.setdefault("MPLBACKEND", "Agg")

# Property tests draw the same examples on every run, and no test depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(private_cluster())
        except Unavailable as reason:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"SLURM cannot be started: {reason}")
        yield cluster
