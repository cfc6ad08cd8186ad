"""Properties of the reader, on generated input. The examples are seeded in conftest.py."""

import math
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kimsim.config import dump_config, flatten, load_config
from kimsim.config.schema import fields
from kimsim.config.spelling import as_float
from kimsim.errors import InputError

finite = st.floats(allow_nan=False, allow_infinity=False)
valid_settings = st.fixed_dictionaries(
    {
        "name": st.sampled_from(["a", "010", "1e3", "null", "no", "2011-12-10", "QA10.v2"]),
        "disk.surface_density": st.floats(1e-3, 1e4),
        "disk.rho_sd": st.floats(1e-6, 1e3),
        "grid.dx": st.sampled_from([0.1, 0.25, 1, 2, 3.2, 4]),
        "feedback.fixed_heating": st.none() | st.floats(0, 100),
        "physics.cooling": st.booleans(),
        "run.seed": st.integers(0, 2**63 - 1),
    }
)
YAML_PIECES = [*":{}[],&*!|>'\"#-?%@\t\n\r\\0", ": ", "  ", "<<: ", "&a ", "*a", "---\n", "\x85"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "my.yaml"


def loads_or_is_refused_in_one_line(source, overrides=None):
    try:
        config = load_config(source, overrides)
    except InputError as error:
        assert str(error).isprintable()
    else:
        numbers = [value for value in flatten(config).values() if isinstance(value, float)]
        assert all(map(math.isfinite, numbers))


@given(finite, st.sampled_from(["e", "E", "d", "D", "x10^", " * 10**", "\xd710^"]))
def test_any_float_is_read_back_to_the_last_bit(value, times_ten_to_the):
    assert as_float(repr(value)) == value
    assert as_float(f"{Decimal(repr(value)):e}".replace("e", times_ten_to_the)) == value


@settings(max_examples=200)
@given(st.text("0123456789.e+-_", max_size=8))
def test_what_python_reads_as_a_number_means_the_same_here(text):
    with suppress(ValueError):
        assert as_float(text) == float(text)


@settings(max_examples=15)
@given(valid_settings)
def test_a_saved_config_loads_as_the_same_config(path, values):
    config = load_config(values)
    assert values.items() <= flatten(config).items()
    path.write_text(dump_config(config))
    assert load_config(path) == config


@given(valid_settings)
def test_the_default_box_is_a_little_over_four_scale_heights(values):
    grid = load_config(values).grid
    wanted = 4 * 134.7 * math.sqrt(0.05 / values["disk.rho_sd"])  # KKO11 eq. 30
    assert 0.999 * wanted <= grid.lz <= max(1.26 * wanted, 16 * grid.dx)
    assert grid.nz % 2 == 0
    assert 30**24 % grid.nz == 0, "a prime factor above 5"


@settings(max_examples=120)
@given(st.lists(st.tuples(st.integers(0, 110), st.integers(0, 3), st.sampled_from(YAML_PIECES))))
def test_a_damaged_file_never_gives_a_traceback(path, edits):
    text = "name: a\ndisk: {surface_density: 10, rho_sd: 5e-2}\ngrid:\n  dx: 2\n  lz: 512\n"
    for position, removed, inserted in edits:
        text = text[:position] + inserted + text[position + removed :]
    path.write_bytes(text.encode())
    loads_or_is_refused_in_one_line(path)


@given(st.binary(max_size=60))
def test_arbitrary_bytes_never_give_a_traceback(path, content):
    path.write_bytes(content)
    loads_or_is_refused_in_one_line(path)


@settings(max_examples=120)
@given(
    st.sampled_from(list(fields())) | st.text(max_size=12),
    st.text(max_size=12)
    | st.text("0123456789.,ex^*/-+%{}() ", max_size=12)
    | st.one_of(st.floats(), st.integers(), st.none(), st.booleans(), st.lists(st.integers())),
)
def test_arbitrary_overrides_never_give_a_traceback(key, value):
    source = {"disk.surface_density": 10, "disk.rho_sd": 0.05}
    loads_or_is_refused_in_one_line(source, {key: value})
    loads_or_is_refused_in_one_line(source, [f"{key}={value}"])
