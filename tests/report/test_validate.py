"""tools/validate, on summaries that differ from the paper's tables by known amounts."""

import math
import re
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from PIL import Image
from support.launch import ROOT, run_kimsim
from support.runs import small_run
from support.summaries import write_summary

from kimsim.measurements import paper
from kimsim.measurements.quantities import BUDGET_HISTORY
from validation import pages, pictures
from validation.__main__ import main
from validation.published import read_published, with_runs
from validation.targets import measure_targets
from validation.variations import differences

README = "# Ours\n\n<!-- validation:begin -->\nold\n<!-- validation:end -->\n\nThe rest.\n"
AT_2_PC = {"grid.dx": 2}
MHD = {"grid.dx": 4, "grid.lx": 256, "grid.ly": 256, "run.precision": "single"}
HOT = {"grid.dx": 8, "grid.lx": 512, "grid.ly": 512, "grid.lz": 3072, "run.precision": "single"}
OLD = {"kimsim": "1.0.0"}


@pytest.fixture
def root(tmp_path) -> Path:
    """A checkout with the real page, and no results."""
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs" / "validation.md", tmp_path / "docs")
    (tmp_path / "README.md").write_text(README)
    return tmp_path


def add(root: Path, file: str, model: str = "QA10", overrides=AT_2_PC, **changes) -> None:
    write_summary(root / "docs" / "results" / f"{file}.json", model, overrides, **changes)


def targets(root: Path) -> dict:
    """Of the one set that has runs."""
    (suite,) = with_runs(read_published(root / "docs" / "results"))
    return {target.key: target for target in measure_targets(suite)}


def block(root: Path, name: str) -> str:
    docs = root / "docs"
    return pages.block(name, docs, read_published(docs / "results"))


def section(root: Path, folder: str, title: str) -> str:
    docs = root / "docs"
    texts = pages.result_pages(docs, read_published(docs / "results"))
    page = texts[docs / "results" / folder / "README.md"]
    return page.split(f"\n## {title}\n")[1].split("\n## ")[0]


def cells(text: str, name: str) -> list[str]:
    """The first row of that name in some Markdown."""
    row = next(line for line in text.splitlines() if line.startswith(f"| {name}"))
    return [cell.strip() for cell in row.split("|")[2:-1]]


def test_the_papers_own_values_meet_every_target(root):
    for model in paper.tables():
        add(root, f"2pc/{model}", model)
    found = targets(root)
    assert {target.verdict for target in found.values()} == {"met"}
    assert found["log_sfr"].value == 0
    assert (round(found["slope"].value, 2), round(found["weight"].value, 2)) == (1.18, 0.13)


def test_each_target_can_be_missed(root):
    for model, row in paper.tables().items():
        shift = {"log_sfr": 0.4 * (row["log_sfr"] + 3), "log_pth": 0.13, "log_pturb": 0.26}
        flaws = {"mass_drift": -1e-9, "time": 50.0} if model == "S07" else {}
        add(root, f"2pc/{model}", model, shift=shift, **flaws)
    found = targets(root)
    assert {target.verdict for target in found.values()} == {"missed"}
    assert found["log_pturb"].value == pytest.approx(0.26)
    assert found["finished"].text == "21 of 22"


@pytest.mark.parametrize(("floors", "verdict"), [(1e-8, "met"), (2e-8, "missed")])
def test_mass_that_the_floors_account_for_is_no_drift(root, floors, verdict):
    budgets = dict.fromkeys(("start", *BUDGET_HISTORY), 0.0)
    budgets |= {"first_mass": 10.0, "mass_floors": floors}
    add(root, "2pc/QA10", mass_drift=1e-9, budgets=budgets)
    assert targets(root)["mass"].verdict == verdict


@pytest.mark.parametrize(("drift", "verdict"), [(2e-7, "met"), (1e-4, "missed")])
def test_single_precision_may_drift_by_its_own_round_off_only(root, drift, verdict):
    single = {"grid.dx": 4, "run.precision": "single"}
    add(root, "3d-4pc/QA10-3DS", "QA10-3DS", single, mass_drift=drift)
    assert targets(root)["mass"].verdict == verdict


def test_a_run_without_stars_does_not_drop_out_of_the_target(root):
    add(root, "2pc/QA10")
    add(root, "2pc/QA20", "QA20", shift={"log_sfr": math.nan})
    assert targets(root)["log_sfr"].verdict == "missed"


def test_some_of_the_runs_are_compared_and_the_rest_are_named(root):
    add(root, "2pc/QA10", shift={"log_sfr": 0.3})
    add(root, "2pc/G10", "G10", AT_2_PC | {"hydro.cfl": 0.3}, shift={"log_sfr": -0.1})
    add(root, "2pc/notes")
    found = targets(root)
    assert found["log_sfr"].value == pytest.approx(math.sqrt((0.3**2 + 0.1**2) / 2))
    assert (found["slope"].verdict, found["finished"].verdict) == ("not measured", "incomplete")
    models = section(root, "2pc", "Model by model")
    assert cells(models, "QA10")[0] == "-2.44 (-2.74)"
    assert cells(models, "Mean difference")[0] == "+0.10"
    assert cells(section(root, "2pc", "Cost"), "Total")[-1] == "3.00"
    runs = block(root, "runs")
    for note in ("2pc: QA02, QA05", "1pc: every run", "with hydro.cfl=0.3", "notes.json is not"):
        assert note in runs


def changes(root: Path, key: str):
    table = differences(read_published(root / "docs" / "results"))
    return table[table["quantity"] == key].set_index("change")


def test_variations_are_judged_against_the_scatter_of_the_seeds(root):
    add(root, "2pc/QA10", shift={"log_sfr": -0.04})
    for seed, shift in ((2, 0), (3, 0.04)):
        overrides = AT_2_PC | {"run.seed": seed}
        add(root, f"variations/QA10-seed{seed}", overrides=overrides, shift={"log_sfr": shift})
    add(root, "1pc/QA10", overrides={}, shift={"log_sfr": 0.12})
    for seed, shift in ((1, 0.03), (2, 0.09)):
        single = AT_2_PC | {"run.precision": "single", "run.seed": seed}
        add(root, f"variations/QA10-single-seed{seed}", overrides=single, shift={"log_sfr": shift})

    found = changes(root, "log_sfr")
    assert found["usual_scatter"].tolist() == pytest.approx([0.04] * 2)
    assert found["standard_errors"].to_dict() == pytest.approx(
        {
            "QA10, cells of 1 pc": 0.12 / (0.04 * math.sqrt(1 + 1 / 3)),
            "QA10, single precision": 0.06 / math.sqrt(0.04**2 / 3 + 0.03**2),
        }
    )
    docs = root / "docs"
    page = pages.result_pages(docs, read_published(docs / "results"))
    text = page[docs / "results" / "variations" / "README.md"]
    assert cells(text, "QA10, cells of 1 pc")[:2] == ["3+1", "+0.12 (2.6)"]
    assert "QA10-seed4, QA10-seed5" in block(root, "runs")


def test_runs_of_an_earlier_release_are_marked_and_not_mixed_with_new_ones(root):
    add(root, "2pc/QA10")
    add(root, "1pc/QA10", overrides={}, versions=OLD)
    comparison = block(root, "comparison")
    assert "| 2D at 2 pc |" in comparison and "| 2D at 1 pc † |" in comparison
    assert "† marks" in comparison and changes(root, "log_sfr").empty
    assert "| 2D at 2 pc |" in block(root, "validation")
    assert "| 2D at 1 pc † |" in block(root, "pressure-law")
    add(root, "1pc/QA10", overrides={})
    assert "†" not in block(root, "comparison") and len(changes(root, "log_sfr")) == 1


def test_3d_runs_are_compared_with_the_2013_paper_and_with_the_same_disks_in_2d(root):
    later, earlier = paper.tables(paper.KOK13), paper.tables()
    for disk, shift in (("QA10", 0.1), ("QA20", 0.3)):
        add(root, f"2pc/{disk}", disk)
        add(root, f"3d-2pc/{disk}-3DS", f"{disk}-3DS", shift={"log_pturb": shift})
    comparison = block(root, "comparison")
    same = "+0.00 (0.00)"
    assert cells(comparison, "2D at 2 pc")[1:6] == ["2011, 1 pc", "2", same, same, same]
    assert cells(comparison, "3D at 2 pc")[1:6] == ["2013, 2 pc", "2", same, same, "+0.20 (0.22)"]
    ratios = [later[f"{d}-3DS"]["vz_diff"] / earlier[d]["vz_diff"] for d in ("QA10", "QA20")]
    change = cells(block(root, "third-dimension"), "3DS at 2 pc")[-1]
    assert change.startswith(f"{50 * sum(ratios) - 100:.0f} ±")


def test_magnetised_disks_are_judged_in_their_papers_measures(root):
    for model, row in paper.tables(paper.KO15).items():
        add(root, f"mhd-4pc/{model}", model, MHD, shift={"pth_all": row["pth_all"]})
    found = targets(root)
    verdicts = {key: target.verdict for key, target in found.items()}
    assert verdicts == dict.fromkeys(found, "met") | {"log_pth": "missed"}
    assert found["log_pth"].value == pytest.approx(math.log10(2))
    assert cells(section(root, "mhd-4pc", "Model by model"), "MB10")[1] == "2080 (1040)"


def test_a_rate_that_rises_with_the_field_is_a_miss(root):
    for model, sfr in (("HL", 1e-3), ("MA1", 2e-3), ("MB1", 4e-3)):
        row = paper.printed(model)
        shift = {"sfr": sfr - row["sfr"], "pmag_mean": 5 * (model == "MA1")}  # half of MB1's
        add(root, f"mhd-4pc/{model}", model, MHD, shift=shift)
    trend = targets(root)["pmag_mean_trend"]
    assert (trend.value, trend.verdict) == (pytest.approx(math.log10(4)), "missed")


@pytest.mark.parametrize(("drift", "finished"), [(-0.31, "met"), (-0.30, "missed")])
def test_the_three_phase_disk_is_judged_by_factors_and_ends_at_sigma_9(root, drift, finished):
    shift = {"sfr": 2e-3, "h_neutral": -117, "hot_mass_loading": 0.9 * 0.138}
    shift["hot_energy_loading"] = -0.032
    add(root, "3p-8pc/SOLAR-3P", "SOLAR-3P", HOT, shift=shift, mass_drift=drift, time=400.0)
    assert {key: (target.text, target.verdict) for key, target in targets(root).items()} == {
        "sfr": ("1.40", "met"),
        "h_neutral": ("0.63", "missed"),
        "vz_neutral": ("1.00", "met"),
        "hot_filling": ("1.00", "met"),
        "hot_mass_loading": ("1.90", "met"),
        "hot_energy_loading": ("0.00", "missed"),
        "finished": (f"{finished == 'met':d} of 1", finished),
    }
    row = cells(block(root, "comparison"), "Three phases at 8 pc")
    assert row == ["512 × 512 × 3072", "2017, 4 pc", "1", "+0.15", "-37%", "+0%"]


@pytest.mark.parametrize(("factor", "verdict"), [(1.4, "met"), (3, "missed")])
def test_starlight_is_judged_at_both_metallicities(root, factor, verdict):
    """Three times the paper's metal-poor rate is more than its solar one."""
    keys = HOT | {"run.orbits": 2.051}
    add(root, "ncr-8pc/NCR-R8", "NCR-R8", keys)
    poor, row = keys | {"thermal.metallicity": 0.1}, paper.printed("R8-b1-Z0.1")
    solar = paper.printed("NCR-R8")
    shift = {"sfr": factor * row["sfr"] - solar["sfr"]}
    shift["pth_neutral"] = row["pth_neutral"] / 1.25 - solar["pth_neutral"]
    add(root, "ncr-8pc/R8-b1-Z0.1", "NCR-R8", poor, shift=shift)
    found = targets(root)
    assert (found["sfr"].value, found["sfr"].verdict) == (pytest.approx(factor), verdict)
    assert found["pth_neutral"].value == pytest.approx(0.8)
    assert (found["metallicity_trend"].verdict, found["finished"].verdict) == (verdict, "met")
    assert "was run with" not in block(root, "runs")
    assert cells(section(root, "ncr-8pc", "Model by model"), "R8-b1-Z0.1")[3] == "5571 (6964)"


def test_two_runs_differ_by_a_number_of_their_joint_errors(root):
    coarse = HOT | {"grid.dx": 16}
    add(root, "variations/SOLAR-3P-seed2", "SOLAR-3P", coarse | {"run.seed": 2})
    assert changes(root, "hot_filling").empty
    assert (
        cells(section(root, "variations", "SOLAR-3P"), "SOLAR-3P-seed2")[0] == "0.00500 (0.00500)"
    )
    add(root, "variations/SOLAR-3P-seed1", "SOLAR-3P", coarse, shift={"hot_filling": 0.02})
    row = changes(root, "hot_filling").iloc[0]
    assert (row.usual, row.varied) == pytest.approx((0.37, 0.35))
    assert row.standard_errors == pytest.approx(-0.02 / math.hypot(0.005, 0.005))


def test_the_readme_has_each_papers_finest_set(root):
    add(root, "2pc/QA10")
    add(root, "1pc/QA10", overrides={})
    add(root, "mhd-4pc/HL", "HL", MHD)
    sets = re.findall(r"^\| (.* at \d pc)", block(root, "validation"), re.MULTILINE)
    assert sets == ["2D at 1 pc", "MHD at 4 pc"]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("2pc/QA20", "should be a run of QA20, but is QA10"),
        ("1pc/QA10", "should have grid.dx=1.0, but has grid.dx=2.0"),
        ("variations/QA10-seed3", "should have run.seed=3, but has run.seed=1"),
    ],
)
def test_a_summary_under_the_wrong_name_is_refused(root, capsys, file, cause):
    add(root, file)
    assert main([str(root)]) == 2
    assert cause in capsys.readouterr().err
    assert (root / "README.md").read_text() == README


def test_the_command_rebuilds_the_page_the_readme_and_small_figures(root, monkeypatch, capsys):
    monkeypatch.setattr(pictures, "OF_A_SET", pictures.OF_A_SET[-4:-3])
    for model in ("QA07", "QA10", "QA20"):
        add(root, f"1pc/{model}", model, {}, shift={"log_sfr": 0.05})
    assert main([str(root), "--check"]) == 1
    assert (root / "README.md").read_text() == README

    assert main([str(root)]) == 0
    assert "1 pc, 3 of 22 models" in capsys.readouterr().out
    readme = (root / "README.md").read_text(encoding="utf-8")
    folder = root / "docs" / "results" / "1pc"
    page = (folder / "README.md").read_text(encoding="utf-8")
    assert readme.startswith("# Ours\n\n<!-- validation:begin -->\n\n| kimsim |")
    assert readme.endswith("\n\n<!-- validation:end -->\n\nThe rest.\n")
    assert cells(readme, "2D at 1 pc")[3] == "+0.05 (0.05)"
    assert "Missing: Figure 1, Figure 2" in page
    images = [(folder / file).resolve() for file in re.findall(r"!\[.*?\]\((.*?)\)", page)]
    images.append(root / "docs" / "figures" / "pressure_law.png")
    assert len(images) == 2
    for image in images:
        with Image.open(image) as opened:
            assert opened.width >= 1000
        assert image.stat().st_size < 80_000
    assert main([str(root), "--check"]) == 0

    shutil.rmtree(root / "docs" / "results")
    assert main([str(root)]) == 0
    assert "There are no runs" in (root / "README.md").read_text()
    assert not any(image.exists() for image in images)


def test_figures_1_to_5_come_from_qa10x2_and_outlast_its_folder(root, monkeypatch, capsys):
    monkeypatch.setattr(pictures, "OF_ONE_RUN", pictures.OF_ONE_RUN[-1:])
    monkeypatch.setattr(pictures, "pressure_law", lambda sets: Figure())
    assert main([str(root), "--run", str(small_run())]) == 2
    assert "show QA10x2" in capsys.readouterr().err

    add(root, "1pc/QA10", overrides={})
    run = root / "run"
    run_kimsim("QA10x2", "grid.dx=4", "run.orbits=0.02", "--out", run, "--quiet", check=True)
    assert main([str(root), "--run", str(run)]) == 0
    shutil.rmtree(run)
    assert main([str(root)]) == 0
    page = (root / "docs" / "results" / "1pc" / "README.md").read_text(encoding="utf-8")
    assert page.count("QA10x2 at 4 pc, run for 0.02") == 1


@pytest.mark.parametrize(
    "readme", ["# Ours\n", README + README, "<!-- validation:end --><!-- validation:begin -->"]
)
def test_a_page_without_its_marks_is_left_alone(root, capsys, readme):
    (root / "README.md").write_text(readme)
    assert main([str(root)]) == 2
    assert "<!-- validation:begin -->" in capsys.readouterr().err
    assert (root / "README.md").read_text() == readme


def test_the_published_pages_are_those_of_the_committed_results():
    assert main([str(ROOT), "--check"]) == 0
