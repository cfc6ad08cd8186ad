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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker: a file's, and all that need the wheel."""
    for item in items:
        needs_wheel = "programs" in item.fixturenames
        group = "wheel" if needs_wheel else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: "programs" not in item.fixturenames)  # The longest goes first.


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(private_cluster())
        except Unavailable as reason:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"SLURM cannot be started: {reason}")
        yield cluster
