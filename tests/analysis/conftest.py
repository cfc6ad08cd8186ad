import pytest
from matplotlib import pyplot
from support.runs import copy_of_small_run, small_run

import kimsim


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def run():
    """A finished run. Tests only read it."""
    return kimsim.open_run(small_run())


@pytest.fixture
def folder(tmp_path):
    """A copy of that run's folder, to change."""
    return copy_of_small_run(tmp_path)
