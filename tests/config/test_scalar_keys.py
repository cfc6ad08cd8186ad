"""The scalars section: adding, changing and removing a scalar, and the names that are refused."""

import pickle

import pytest

from kimsim.config import changed_keys, dump_config, load_config, with_overrides
from kimsim.config.cautions import cautions
from kimsim.errors import InputError
from kimsim.estimates import memory_bytes
from kimsim.physics.contents import gas_fields, profile_quantities


def test_scalars_are_added_changed_and_removed_like_other_keys(tmp_path):
    path = tmp_path / "my.yaml"
    path.write_text("extends: QA10\nscalars:\n  metals: {initial: 2e-2, remnant: 1}\n  dye:\n")
    config = load_config(path, ["scalars.metals.remnant=null", "scalars.third.ejecta=0.5"])
    assert [(name, *dict(keys).values()) for name, keys in config.scalars.items()] == [
        ("dye", 0, None, 0),
        ("metals", 0.02, None, 0),
        ("third", 0, None, 0.5),
    ]
    assert [text for text in cautions(config) if "scalars.third.ejecta has no effect" in text]
    path.write_text(dump_config(config))
    copies = load_config(path), load_config(config.model_dump()), pickle.loads(pickle.dumps(config))
    assert {*copies} == {config}
    fewer = with_overrides(config, ["scalars.dye=null"])
    assert changed_keys(config, fewer)["scalars.dye.initial"] == (0, None)
    assert not with_overrides(config, ["scalars=null"]).scalars


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scalars.2nd.initial=0", "cannot be called '2nd'; use at most 20"),
        ("scalars.my-dye.initial=0", "cannot be called 'my-dye'"),
        ("scalars.färg.initial=0", "ASCII"),
        ("scalars.Pressure.initial=0", "has that name"),
        ("scalars.dye.initial=0 scalars.Dye.initial=0", "has that name"),
        ("scalars.n_dye.initial=0", "profile of n times"),
        ("scalars.dye.inital=0", "did you mean initial"),
        ("scalars.dye.colour=0", "a scalar has initial, remnant, ejecta"),
        ("scalars.dye.initial.x=0", "unknown key"),
        ("scalar.dye.initial=0", "did you mean scalars"),
        ("scalars.dye=1", "is a section"),
        ("scalars=dye", "is a section"),
        ("scalars.dye.initial=2", r"override.*: scalars\.dye\.initial must be from 0 to 1"),
        ("scalars.dye.initial=null", "needs a value"),
        (" ".join(f"scalars.s{n}.initial=0" for n in range(17)), "limit of 16"),
    ],
)
def test_a_mistake_is_named(words, message):
    with pytest.raises(InputError, match=message):
        load_config("QA10", words.split())


def test_no_name_of_a_field_or_a_profile_is_free():
    config = load_config("QA10-3DS", {"physics.magnetic_field": True})
    fields = gas_fields(config)
    variables = [field.variable for field in fields.values() if field.variable]
    for name in (*fields, *variables, *profile_quantities(config)):
        with pytest.raises(InputError, match="has that name"):
            load_config("QA10", {f"scalars.{name}.initial": 0})


def test_the_memory_estimate_counts_a_scalar_and_its_two_mass_fluxes():
    plain, dyed = load_config("QA10"), load_config("QA10", ["scalars.dye.initial=0"])
    assert memory_bytes(dyed) - memory_bytes(plain) == 3 * 8 * 512**2
