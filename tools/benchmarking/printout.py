"""The benchmark's results, as Markdown tables. A ratio is always formed within one round."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, takewhile
from statistics import median
from typing import NamedTuple

from benchmarking.projection import (
    SLAB_PLANES,
    WELL_USED,
    Exchange,
    Network,
    Projection,
    Projection3D,
    RecordedProjection,
    exchange_case,
    planes_case,
)
from benchmarking.rounds import Round
from kimsim.config import load_config
from kimsim.kernels import INSTRUCTION_SETS

PHASES = (
    "hydro",
    "scalars",
    "gravity",
    "thermal",
    "rays",
    "stars",
    "plugins",
    "driving",
    "history",
    "waiting",
    "total",
)


class Ratio(NamedTuple):
    """One case's cost over another's, or its own value if there is no `denominator`."""

    label: str
    numerator: str
    denominator: str | None = None


class Projected(NamedTuple):
    """The rank counts to show for some models, and the models whose best count is listed."""

    ranks: Mapping[str, Sequence[int]]
    models: Sequence[str]
    heading: str


def ratios(rounds: Sequence[Round], numerator: str, denominator: str | None) -> list[float]:
    """One for each round that has both cases."""
    return [
        each[numerator]["total"] / (each[denominator]["total"] if denominator else 1)
        for each in rounds
        if numerator in each and (denominator is None or denominator in each)
    ]


def headlines(rounds: Sequence[Round], wanted: Sequence[Ratio]) -> str:
    rows = [
        (ratio.label, _spread(ratios(rounds, ratio.numerator, ratio.denominator)))
        for ratio in wanted
    ]
    return _markdown(("Measure", "Median (range)"), rows)


def phases(rounds: Sequence[Round], cases: Mapping[str, str]) -> str:
    timed = [case for case in cases if case in rounds[0]]
    shown = [phase for phase in PHASES if any(phase in rounds[0][case] for case in timed)]
    rows = [(cases[case], *(_median(rounds, case, phase) for phase in shown)) for case in timed]
    return _markdown(("ns per cell and step", *shown), rows)


def instruction_sets(rounds: Sequence[Round]) -> str:
    rows = []
    for name in reversed([name for name in INSTRUCTION_SETS if name in rounds[0]]):
        row = [name]
        for case in (f"{name} hydro", name):
            row += [_median(rounds, case, "total"), _spread(ratios(rounds, "peer", case))]
        rows.append(row)
    headings = (
        "Hydro alone, ns",
        "Speed over Athena++'s",
        "Full step, ns",
        "Speed over Athena++'s",
    )
    return _markdown(("Kernels", *headings), rows)


def projection(rounds: Sequence[Round], shown: Projected) -> str:
    timed = [case for case, values in rounds[0].items() if "hydro" in values]
    model = Projection({case: 1e-9 * median(ratios(rounds, case, None)) for case in timed})
    return _projection(model, shown)


def projection_3d(rounds: Sequence[Round], shown: Projected, name: str) -> str:
    """With a last line on one model."""
    exposed = model_3d(rounds, overlaps=False).efficiency(load_config(name), 64)
    return (
        f"{_projection(model_3d(rounds), shown)}\n\nIf no message could travel while the ranks "
        f"compute, {name} on 64 ranks would keep {exposed:.0%}."
    )


def exchanges(rounds: Sequence[Round], planes: int) -> str:
    """In the order of the step, for planes of 256 x 256."""
    area, rows = 256**2, []
    for number, (messages, size, work) in enumerate(_exchanges(rounds, planes), 1):
        times = Network().send(messages, area * size), area * work
        values = messages, 1e-3 * area * size, *(1e6 * seconds for seconds in times)
        rows.append((str(number), *(f"{value:.0f}" for value in values)))
    headings = ("Messages", "kB each", "Their journey, µs", "Work meanwhile, µs")
    return _markdown((f"Ghost exchange, 256 x 256 x {planes}", *headings), rows)


def model_3d(rounds: Sequence[Round], overlaps: bool = True) -> Projection3D:
    timed = {"large": [_computing(each["large"]) for each in rounds]}
    for case in map(planes_case, SLAB_PLANES):
        timed[f"{case} computing"] = [_computing(each[case]) for each in rounds]
        for phase in ("hydro", "gravity", "thermal"):
            timed[f"{case} {phase}"] = [each[case][phase] for each in rounds]
    costs = {name: 1e-9 * median(ns) for name, ns in timed.items()}
    recorded = {planes: _exchanges(rounds, planes) for planes in SLAB_PLANES}
    if any(recorded.values()):
        return RecordedProjection(costs, overlaps=overlaps, exchanges=recorded)
    return Projection3D(costs, overlaps=overlaps)


def _exchanges(rounds: Sequence[Round], planes: int) -> list[Exchange]:
    cases = takewhile(rounds[0].__contains__, (exchange_case(planes, n) for n in count()))
    return [
        Exchange(*(median(each[case][part] for each in rounds) for part in Exchange._fields))
        for case in cases
    ]


def _computing(timing: Mapping[str, float]) -> float:
    return timing["total"] - timing["waiting"]


def _projection(model: Projection, shown: Projected) -> str:
    rows = []
    for name, counts in shown.ranks.items():
        config = load_config(name)
        for ranks in counts:
            times = (f"{1e6 * seconds:.0f}" for seconds in model.step(config, ranks))
            efficiency = f"{model.efficiency(config, ranks):.0%}"
            rows.append((name, str(ranks), str(config.grid.nz // ranks), *times, efficiency))
    parts = ("Compute, µs", "Neighbours, µs", "Transposes, µs", "Reduction, µs")
    by_ranks = defaultdict(list)
    for name in shown.models:
        by_ranks[model.ranks_well_used(load_config(name))].append(name)
    well_used = [(", ".join(by_ranks[ranks]), str(ranks)) for ranks in sorted(by_ranks)]
    return "\n\n".join(
        (
            _markdown(("Projection", "Ranks", "Rows each", *parts, "Efficiency"), rows),
            _markdown((shown.heading, f"Ranks projected to keep {WELL_USED:.0%}"), well_used),
        )
    )


def _median(rounds: Sequence[Round], case: str, phase: str) -> str:
    values = [each[case][phase] for each in rounds if phase in each[case]]
    return f"{median(values):.1f}" if values else "-"


def _spread(values: Sequence[float]) -> str:
    if not values:
        return "not measured"
    middle, low, high = (
        f"{value:.{0 if median(values) >= 20 else 2}f}"
        for value in (median(values), min(values), max(values))
    )
    return f"{middle} ({low} to {high})"


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, *rows]
    widths = [max(4, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        f"| {' | '.join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])} |"
        for first, *rest in lines
    )
