"""The benchmark's results, as Markdown tables. A ratio is always formed within one round."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from benchmarking.projection import (
    SLAB_PLANES,
    WELL_USED,
    Projection,
    Projection3D,
    planes_case,
)
from benchmarking.rounds import Round
from kimsim.config import load_config
from kimsim.config.models import MODELS, MODELS_3D
from kimsim.kernels import INSTRUCTION_SETS

#: Vector instructions per cell in the hydro sweep, without loads and stores. A fused multiply-add
#: counts once. It is rounded.
HYDRO_OPERATIONS = {"arithmetic": 420, "division": 20}
PHASES = ("hydro", "scalars", "gravity", "thermal", "stars", "history", "waiting", "total")


class Ratio(NamedTuple):
    """One case's cost over another's, or its own value if there is no `denominator`."""

    label: str
    numerator: str
    denominator: str | None


HEADLINES = (
    Ratio("Hydro alone, double: speed over Athena++'s", "peer", "hydro"),
    Ratio("Full step, double: speed over Athena++'s", "peer", "full"),
    Ratio("Full step, single: speed over Athena++'s", "peer", "single"),
    Ratio("After one orbit: speed over the early speed", "full", "developed"),
    Ratio("One passive scalar: cost over the full step's", "scalar", "full"),
    Ratio("Two ranks: speed over two independent halves'", "two halves", "two ranks"),
    Ratio("1024 x 8 slab: cost per cell over 512 x 512's", "thin", "full"),
    Ratio("Ten times the cells: cost per cell over 512 x 512's", "large", "full"),
    Ratio("Peak memory above the interpreter's, bytes a cell", "memory", None),
)
HEADLINES_3D = (
    Ratio("Hydro alone, double: speed over Athena++'s", "peer", "hydro"),
    Ratio("Full step, double: speed over Athena++'s", "peer", "full"),
    Ratio("Full step, single: speed over Athena++'s", "peer", "single"),
    Ratio("In developed turbulence: speed over the early speed", "full", "developed"),
    Ratio("One passive scalar: cost over the full step's", "scalar", "full"),
    Ratio("Two ranks: speed over two independent halves'", "two halves", "two ranks"),
    Ratio("256^3: cost per cell over 128^3's", "large", "full"),
    Ratio("256 x 16 x 256: cost per cell over 128^3's", "slim", "full"),
    Ratio("256 x 256 x 4 slab: cost per cell over 128^3's", "thin", "full"),
    Ratio("Peak memory above the interpreter's at 256^3, bytes a cell", "memory", None),
    Ratio("Projected efficiency of QA10-3DF on 64 ranks", "efficiency", None),
)
CASES = {
    "peer": "Athena++, hydro alone",
    "hydro": "Hydro alone",
    "full": "Full step",
    "single": "Single precision",
    "scalar": "One passive scalar",
    "developed": "After one orbit",
    "thin": "1024 x 8",
    "large": "1600 x 1640",
    "two ranks": "Two ranks",
    "two halves": "Two independent halves",
}
CASES_3D = CASES | {
    "developed": "Developed turbulence",
    "thin": "256 x 256 x 4",
    "large": "256^3",
    "slim": "256 x 16 x 256",
    planes_case(4): "256 x 256 x 4, developed",
}
PROJECTED = {"QA10": (16, 64), "QA10x2": (16, 64), "QA02": (16, 64, 256)}
PROJECTED_3D = {"QA10-3DS": (16, 64), "QA10-3DF": (16, 64), "QA02-3DF": (64, 256)}


def tables(rounds: Sequence[Round], dimensions: int) -> list[str]:
    """All that the benchmark prints for one geometry."""
    if dimensions == 2:
        return [make(rounds) for make in (headlines, phases, instruction_sets, limits, projection)]
    config = load_config("QA10-3DF")
    rounds = [
        each | {"efficiency": {"total": _model_3d([each]).efficiency(config, 64)}}
        for each in rounds
    ]
    return [
        headlines(rounds, HEADLINES_3D),
        phases(rounds, CASES_3D),
        instruction_sets(rounds),
        _projection(_model_3d(rounds), PROJECTED_3D, MODELS_3D, "Models at 2 pc"),
        "If no message could travel while the ranks compute, QA10-3DF on 64 ranks would keep "
        f"{_model_3d(rounds, overlaps=False).efficiency(config, 64):.0%}.",
    ]


def ratios(rounds: Sequence[Round], numerator: str, denominator: str | None) -> list[float]:
    """One for each round that has both cases."""
    return [
        each[numerator]["total"] / (each[denominator]["total"] if denominator else 1)
        for each in rounds
        if numerator in each and (denominator is None or denominator in each)
    ]


def headlines(rounds: Sequence[Round], wanted: Sequence[Ratio] = HEADLINES) -> str:
    rows = [
        (ratio.label, _spread(ratios(rounds, ratio.numerator, ratio.denominator)))
        for ratio in wanted
    ]
    return _markdown(("Measure", "Median (range)"), rows)


def phases(rounds: Sequence[Round], cases: Mapping[str, str] = CASES) -> str:
    rows = [
        (label, *(_median(rounds, case, phase) for phase in PHASES))
        for case, label in cases.items()
        if case in rounds[0]
    ]
    return _markdown(("ns per cell and step", *PHASES), rows)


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


def limits(rounds: Sequence[Round]) -> str:
    rows = []
    for kind, count in HYDRO_OPERATIONS.items():
        least = [count * each["limits"][kind] for each in rounds]
        excess = [each["full"]["hydro"] / limit for each, limit in zip(rounds, least, strict=True)]
        rows.append((kind, str(count), _spread(least), _spread(excess)))
    return _markdown(("Limit", "Operations a cell", "Their least ns", "Sweep over that"), rows)


def projection(rounds: Sequence[Round]) -> str:
    timed = [case for case, values in rounds[0].items() if "hydro" in values]
    model = Projection({case: 1e-9 * median(ratios(rounds, case, None)) for case in timed})
    return _projection(model, PROJECTED, MODELS, "Models at 1 pc")


def _model_3d(rounds: Sequence[Round], overlaps: bool = True) -> Projection3D:
    costs = {"large": [_computing(each["large"]) for each in rounds]}
    for case in map(planes_case, SLAB_PLANES):
        costs[f"{case} computing"] = [_computing(each[case]) for each in rounds]
        for phase in ("hydro", "scalars", "gravity", "thermal"):
            costs[f"{case} {phase}"] = [each[case][phase] for each in rounds]
    return Projection3D({name: 1e-9 * median(ns) for name, ns in costs.items()}, overlaps=overlaps)


def _computing(timing: Mapping[str, float]) -> float:
    return timing["total"] - timing["waiting"]


def _projection(
    model: Projection, shown: Mapping[str, Sequence[int]], models: Sequence[str], heading: str
) -> str:
    rows = []
    for name, counts in shown.items():
        config = load_config(name)
        for ranks in counts:
            times = (f"{1e6 * seconds:.0f}" for seconds in model.step(config, ranks))
            efficiency = f"{model.efficiency(config, ranks):.0%}"
            rows.append((name, str(ranks), str(config.grid.nz // ranks), *times, efficiency))
    parts = ("Compute, µs", "Neighbours, µs", "Transposes, µs", "Reduction, µs")
    by_ranks = defaultdict(list)
    for name in models:
        by_ranks[model.ranks_well_used(load_config(name))].append(name)
    well_used = [(", ".join(by_ranks[ranks]), str(ranks)) for ranks in sorted(by_ranks)]
    return "\n\n".join(
        (
            _markdown(("Projection", "Ranks", "Rows each", *parts, "Efficiency"), rows),
            _markdown((heading, f"Ranks projected to keep {WELL_USED:.0%}"), well_used),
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
