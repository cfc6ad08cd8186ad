"""Sets of runs: finding them in folders, naming them, and telling in which keys they differ."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.outcome import Result, Source, load_result
from kimsim.analysis.reading.run import Run
from kimsim.analysis.reading.span import Span
from kimsim.config import Config
from kimsim.config.attachments import Attachment
from kimsim.config.changes import is_physical, stated_values
from kimsim.errors import InputError
from kimsim.io.folder import RunFolder
from kimsim.io.summary import read_summary
from kimsim.io.versioned import NewerFormat

SEED = "run.seed"
#: Levels of folders that are searched for runs.
DEEPEST = 3


class Study(NamedTuple):
    results: list[Result]
    #: Why each of the other runs has no result yet.
    waiting: list[MissingData]
    #: Whether any of them came from a folder of runs.
    has_folder: bool


def load_study(sources: Source | Iterable[Source], span: Span | None = None) -> Study:
    """Read runs, summaries and folders of either. Each run counts once, under a name of its own."""
    found = find_runs(sources)
    results, waiting = [], []
    for source, name in found:
        try:
            result = load_result(source, span)
            results.append(replace(result, name=name) if name else result)
        except MissingData as error:
            waiting.append(error)
    if waiting and not results:
        raise waiting[0]
    return Study(_with_distinct_names(results), waiting, any(name for _, name in found))


def find_runs(sources: Source | Iterable[Source]) -> list[tuple[Source, str | None]]:
    """Each run, and its path inside a folder of runs if it came from one."""
    if isinstance(sources, Run | Result | str | PathLike | Mapping):
        sources = [sources]
    # A run named twice would count twice in a fit.
    distinct: dict[Path | int, tuple[Source, str | None]] = {}
    for index, given in enumerate(sources):
        for source, name in _inside(given):
            path = source.path if isinstance(source, Run) else source
            place = _home(path) if isinstance(path, str | PathLike) else index
            distinct.setdefault(place, (source, name))
    return list(distinct.values())


def varied_settings(configs: Sequence[Config]) -> list[dict[str, Any]]:
    """Each config's value of the keys that differ, the seed last. None where it lacks a key."""
    each = [physical_settings(config) for config in configs]
    keys = sorted(dict.fromkeys(key for values in each for key in values), key=SEED.__eq__)
    columns = {key: [values.get(key) for values in each] for key in keys}
    cells = {key: _cells(values) for key, values in columns.items() if len(set(values)) > 1}
    return [{key: column[row] for key, column in cells.items()} for row in range(len(configs))]


def physical_settings(config: Config) -> dict[str, Any]:
    """Every key that makes another run. Its name, length and output do not."""
    values = {key: value for key, value in stated_values(config).items() if is_physical(key)}
    if len(config.plugins) > 1:
        values["plugins.order"] = " then ".join(plugin.name for plugin in config.plugins)
    return values


def _cells(values: Sequence[Any]) -> list[Any]:
    """Files go by their names, and also by their versions if one name has several contents."""
    files = {value for value in values if isinstance(value, Attachment)}
    form = "{}" if len({*map(str, files)}) == len(files) else "{0} (version {0.version})"
    return [form.format(value) if isinstance(value, Attachment) else value for value in values]


def in_order(value: Any) -> tuple[int, Any]:
    """Sorts a key's values: none, then numbers, then words."""
    if value is None or value != value:
        return 0, 0
    return (2, value) if isinstance(value, str) else (1, value)


def sorted_by_value(results: Sequence[Result]) -> list[Result]:
    settings = varied_settings([result.config for result in results])
    places = [[*map(in_order, values.values())] for values in settings]
    return [results[index] for index in sorted(range(len(results)), key=places.__getitem__)]


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken: dict[str, None] = {}
    for stem in names:
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem} ({number})"
        taken[name] = None
    return list(taken)


def without_seed(name: str) -> str:
    """A run's name, less a part such as "-seed2"."""
    return re.sub(r"[-_,/ ]?(run\.)?seed[-_=]?\d+", "", name).strip("-_,/ ")


def _inside(source: Source) -> Iterator[tuple[Source, str | None]]:
    folder = Path(source).expanduser() if isinstance(source, str | PathLike) else None
    if folder is None or not folder.is_dir() or _is_run(folder):
        yield source, None
        return
    paths = list(_runs_under(folder, DEEPEST)) or list(filter(_is_summary, _entries(folder)))
    if not paths:
        raise InputError(f"{source} is not a run's folder, and has no runs or summaries in it")
    for path in paths:
        yield path, path.relative_to(folder).as_posix().removesuffix(".json")


def _runs_under(folder: Path, depth: int) -> Iterator[Path]:
    for path in filter(Path.is_dir, _entries(folder)):
        if _is_run(path):
            yield path
        elif depth > 1:
            yield from _runs_under(path, depth - 1)


def _entries(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))


def _is_run(path: Path) -> bool:
    folder = RunFolder(path, path.name)
    return folder.config.is_file() or folder.summary.is_file()


def _is_summary(path: Path) -> bool:
    """Also true of one that is too new to read, so that the user hears of it."""
    try:
        return path.suffix == ".json" and bool(read_summary(path))
    except InputError as error:
        return isinstance(error, NewerFormat)


def _with_distinct_names(results: list[Result]) -> list[Result]:
    """Runs with one name take their folders' or files' names, and then numbers if need be."""
    shared = Counter(result.name for result in results)
    names = distinct(r.name if shared[r.name] == 1 else _place(r) for r in results)
    return [replace(result, name=name) for result, name in zip(results, names, strict=True)]


def _place(result: Result) -> str:
    return _home(result.path).name.removesuffix(".json") if result.path else result.name


def _home(source: str | PathLike[str]) -> Path:
    """A run's folder, or the file that holds its summary under a name of its own."""
    path = Path(source).expanduser().resolve()
    return path.parent if path.name == "summary.json" else path
