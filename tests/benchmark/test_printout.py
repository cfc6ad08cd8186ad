"""The benchmark's arithmetic, on made-up timings. No test here depends on the machine's speed."""

import pytest

import kimsim
from benchmarking import printout
from benchmarking.projection import (
    SLAB_PLANES,
    SLAB_ROWS,
    SLAB_WIDTHS,
    Exchange,
    Network,
    Projection,
    Projection3D,
    RecordedProjection,
    planes_case,
    slab_case,
)
from benchmarking.suites import SUITES

HEADLINES = SUITES["2d"].headlines
FLAT_COSTS = {"developed": 1e-8} | {
    slab_case(nx, rows): 1e-8 for nx in SLAB_WIDTHS for rows in SLAB_ROWS
}


def rounds_of(**totals):
    return [
        {name: {"total": total} for name, total in zip(totals, values, strict=True)}
        for values in zip(*totals.values(), strict=True)
    ]


def row(table, start):
    (line,) = (line for line in table.splitlines() if line.startswith(f"| {start}"))
    return [cell.strip() for cell in line.split("|")[2:-1]]


def test_a_ratio_is_formed_within_each_round():
    # The ratio of the medians would be 3.
    table = printout.headlines(rounds_of(peer=[100, 120, 400], full=[25, 40, 80]), HEADLINES)
    assert row(table, "Full step, double") == ["4.00 (3.00 to 5.00)"]


def test_without_a_peer_its_ratios_are_not_measured():
    table = printout.headlines(rounds_of(full=[20], hydro=[12]), HEADLINES)
    assert row(table, "Hydro alone") == ["not measured"]


def test_a_free_network_scales_perfectly_up_to_the_ranks_that_fit():
    model = Projection(FLAT_COSTS, Network(0, 0, float("inf")))
    config = kimsim.load_config("QA10")
    assert model.efficiency(config, 64) == pytest.approx(1)
    assert model.ranks_well_used(config) == 512 // 4


def test_a_step_on_64_ranks_pays_for_each_of_its_messages():
    config = kimsim.load_config("QA10x2")
    counted = Projection(FLAT_COSTS, Network(0, 1, float("inf"))).step(config, 64)
    assert counted[1:] == (5 * 2, 2 * 63, 6)
    weighed = Projection(FLAT_COSTS, Network(0, 0, 1)).step(config, 64)
    assert weighed.transposes == 2 * 63 * 8 * 9 * 16  # 8 rows of 9 complex modes to each rank


def test_in_3d_work_hides_ghost_planes_but_not_the_transposes():
    phases = ("computing", "hydro", "gravity", "thermal")
    slow = {f"{planes_case(n)} {phase}": 1e6 for n in SLAB_PLANES for phase in phases}
    config, network = kimsim.load_config("QA10-3DF"), Network(0, 0, 1)
    hidden, exposed = (Projection3D(slow, network, flag).step(config, 64) for flag in (True, False))
    notes = 2 * 0.1 * 256**2
    assert hidden.neighbours == pytest.approx(notes)
    assert exposed.neighbours == pytest.approx(notes + 2 * (5 + 1 + 16 + 2) * 272 * 256 * 8)
    assert hidden.transposes == exposed.transposes == 2 * 63 * 4 * (256 * 129 // 64) * 16


def test_a_recorded_exchange_costs_what_its_own_work_does_not_hide():
    costs = {f"{planes_case(n)} computing": 1 for n in SLAB_PLANES}
    two = [Exchange(messages=2, size=10, work=100), Exchange(messages=2, size=10, work=15)]
    config, exchanges = kimsim.load_config("MB10"), {4: [], 8: two, 16: []}
    hidden, exposed = (
        RecordedProjection(costs, Network(0, 0, 1), flag, exchanges).step(config, 64).neighbours
        for flag in (True, False)
    )
    notes = 2 * 0.1
    assert hidden == pytest.approx((notes + 0 + 5) * 256**2)
    assert exposed == pytest.approx((notes + 20 + 20) * 256**2)
