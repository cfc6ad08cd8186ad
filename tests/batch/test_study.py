"""--vary: which runs it makes, what their folders are called, and what it refuses."""

from pathlib import Path

import pytest
from support.batch import put_status

from kimsim.batch.plan import plan
from kimsim.cli import main
from kimsim.config import load_config


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(*vary, seeds=(), source="QA10"):
    return {task.label: task.config for task in plan([source], [], "runs", seeds, vary)}


def test_every_combination_is_the_model_with_those_overrides():
    assert study("feedback.f_rad=1,3", "disk.rho_sd=0.02,0.05", seeds=[1, 2]) == {
        f"QA10-rho_sd={rho}-f_rad={f_rad}-seed{seed}": load_config(
            "QA10", {"feedback.f_rad": f_rad, "disk.rho_sd": rho, "run.seed": seed}
        )
        for f_rad in (1, 3)
        for rho in (0.02, 0.05)
        for seed in (1, 2)
    }


def test_keys_that_follow_from_a_varied_one_follow_in_each_run():
    Path("mine.yaml").write_text("disk: {surface_density: 10, rho_sd: 0.05}")
    low, high = study("disk.surface_density=5,10", source="mine.yaml").values()
    assert high.disk.omega == pytest.approx(2 * low.disk.omega)  # At the same Toomre Q.


@pytest.mark.parametrize(
    "word",
    [
        "feedback.f_rad=0.50,1e0",
        "feedback/f_rad = 1/2, 1.0",
        "feedback.f_rad=[1, .5]",
        "feedback.f_rad=0,5;1",
        "feedback.f_rad=0.5,1,1.0",
    ],
)
def test_a_folder_does_not_depend_on_how_its_values_were_typed(word):
    assert study(word, "grid.dx=4").keys() == {"QA10-f_rad=0.5-dx=4", "QA10-f_rad=1-dx=4"}
    assert study("grid.dx=4", word) == study(word, "grid.dx=4")


def test_words_switches_and_close_numbers_each_get_a_folder():
    assert list(study("run.precision=Single", "physics.cooling=off", "run.max_steps=null")) == [
        "QA10-cooling=false-max_steps=null-precision=single"
    ]
    assert len(study("feedback.f_rad=1.0000001,1.0000002")) == 2
    assert study("run.seed=4,5") == study(seeds=[4, 5])


@pytest.fixture
def labelled():
    """A config with a plugin that takes a text and a number."""
    Path("label.py").write_text(
        "import kimsim\nclass Label(kimsim.Plugin):\n"
        "    def __init__(self, config, text: str = 'a', size: float = 1): pass"
    )
    Path("label.yaml").write_text("extends: QA10\nplugins: {label: {use: 'label.py:Label'}}")
    return "label.yaml"


@pytest.mark.parametrize(
    ("listed", "texts"),
    [
        ("sin(x),cos(x)", ["sin(x)", "cos(x)"]),
        ("max(x,y),[0,1),{a;b}", ["max(x,y)", "[0,1)", "{a;b}"]),
        ("(a),(b)", ["(a)", "(b)"]),
        ("[f(a,b), c]", ["f(a,b)", "c"]),
        ("""'a,b',"c)",it's""", ["a,b", "c)", "it's"]),
        ("\u03b1,\u03b2", ["\u03b1", "\u03b2"]),
        ("a*b,a/b,c/b,a b,a_b", ["a*b", "a/b", "c/b", "a b", "a_b"]),
        ("1.1,1.10,007,7,no,off", ["1.1", "1.10", "007", "7", "no", "off"]),
        (f"a{'x' * 300},b{'x' * 300}", [f"a{'x' * 300}", f"b{'x' * 300}"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_text_reaches_its_plugin_whole_in_a_folder_of_its_own(listed, texts, labelled):
    runs = study(f"plugins.label.text={listed}", source=labelled)
    assert [config.plugins[0].text("text") for config in runs.values()] == texts


def test_a_plugins_number_has_one_folder_however_it_is_typed(labelled):
    assert list(study("plugins.label.size=2.0,2,2e0", source=labelled)) == ["label-size=2"]


@pytest.fixture
def two_tables():
    for folder, strength in (("a", 1), ("b", 2)):
        Path(folder).mkdir()
        rows = (f"1e{power} {strength}e{power - 28}" for power in range(1, 7))
        Path(folder, "cool.txt").write_text("\n".join(rows))


@pytest.mark.usefixtures("two_tables")
def test_files_of_one_name_get_folders_that_do_not_depend_on_the_other_values():
    first, second = study("thermal.cooling_table=a/cool.txt,b/cool.txt")
    assert "=a_cool.txt" in first and "=b_cool.txt" in second
    assert list(study("thermal.cooling_table=./b/cool.txt")) == [second]


def test_another_value_adds_only_its_own_runs(capsys):
    put_status(Path("runs/QA10-f_rad=1"), state="finished", time=660.0)
    assert main(["suite", "QA10", "--vary", "feedback.f_rad=3,1.0", "--dry-run"]) == 0
    output = capsys.readouterr()
    assert output.out.startswith("1 to run") and not output.err


@pytest.mark.parametrize("command", ["suite", "submit"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "feedback.f_rad"], "expected a key and its values"),
        (["--vary", "feedback.f_rad=1,", "2"], "no spaces"),
        (["--vary", "feedback.frad=1,2"], "did you mean f_rad"),
        (["--vary", "feedback.f_rad=1,-2"], "'feedback.f_rad=-2'"),
        (["--vary", "feedback.f_rad=[1,2"], "brackets do not pair"),
        (["--vary", "feedback.f_rad=1),(2"], "brackets do not pair"),
        (["--vary", "name=a,b"], "cannot change name"),
        (["--vary", "grid.dx=2,4", "grid.dx=1"], "not both"),
        (["--vary", "run.seed=1,2", "--seeds", "3"], "not both"),
        (["--vary", "grid.dx=2", "--vary", "grid/dx=4"], "twice"),
        (["--vary", "grid.dx=2,4", "--seeds", *map(str, range(501))], "1002 runs"),
    ],
)
def test_a_bad_study_is_refused_whole(command, words, message, tmp_path, capsys):
    assert main([command, "QA10", "--dry-run", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["check"], ["suite", "--dry-run"], ["submit", "--dry-run"]])
def test_a_decimal_comma_keeps_its_meaning_and_is_pointed_out(words, capsys):
    assert load_config("QA10", ["feedback.f_rad=1,2"]).feedback.f_rad == 1.2
    assert main([*words, "QA10", "feedback.f_rad=1,2"]) == 0
    notice = capsys.readouterr().err
    assert notice.count("the one number 1.2.") == notice.count("--vary") == 1


@pytest.mark.parametrize("word", ["feedback.f_rad=1,2,3", "run.precision=single,double"])
def test_a_list_that_is_no_value_points_to_vary(word, capsys):
    assert main(["QA10", word]) == 2
    assert "--vary" in capsys.readouterr().err
