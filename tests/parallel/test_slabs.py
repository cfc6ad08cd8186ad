"""Dividing the rows among ranks."""

from types import SimpleNamespace

import numpy as np
import pytest

import kimsim
from kimsim.errors import InputError
from kimsim.parallel.clock import Clock
from kimsim.parallel.slab import Slab


def slab(rank: int, ranks: int, keys: dict) -> Slab:
    return Slab(kimsim.load_config("QA10", keys), SimpleNamespace(rank=rank, size=ranks), Clock())


@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 32])
def test_slabs_cover_the_rows_in_order_and_differ_by_one_row_at_most(ranks):
    slabs = [slab(rank, ranks, {"grid.dx": 4}) for rank in range(ranks)]
    expected = np.array_split(np.arange(128), ranks)
    assert [list(range(s.start, s.stop)) for s in slabs] == [rows.tolist() for rows in expected]


@pytest.mark.parametrize(
    ("keys", "most", "need"),
    [
        ({"grid.dx": 4}, 32, "4 rows"),
        ({"grid.lx": 16}, 9, "a horizontal wavenumber"),
        ({"grid.lx": 16, "physics.self_gravity": False}, 128, "4 rows"),
    ],
)
def test_too_many_ranks_are_told_the_most_that_fit(keys, most, need):
    assert slab(most - 1, most, keys).planes >= 4
    with pytest.raises(InputError, match=f"{most + 1} ranks are too many.*{need}.*at most {most}$"):
        slab(0, most + 1, keys)
