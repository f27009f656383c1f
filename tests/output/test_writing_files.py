"""Writing loses nothing of the user's, and shows nothing that they hid."""

import csv
import os
import shutil
import stat

import openpyxl
import pytest

import relmilp as rm
from tests import spreadsheets
from tests.support import MODELS, model, refusal, run
from tests.three_parts import HEADER, ROWS, assert_read, load

SATELLITE = MODELS / "satellite.toml"
BUSES = MODELS / "bus-fleet.toml"
PLAN = ("evaluate", MODELS / "air-ambulance.toml", "--design", MODELS / "air-ambulance-stock.csv", "--output")
LISTS = [(name, SATELLITE, "--output") for name in ("solve", "rank", "frontier", "sensitivity")]
COMMANDS = [
    *((*command, f"out{suffix}") for command in LISTS for suffix in (".csv", ".xlsx")),
    (*PLAN, "out.csv"),
    ("frontier", BUSES, "--points", 3, "--output", "out.csv"),
    ("solve", SATELLITE, "--decimal", ",", "--output", "out.csv"),
    ("solve", SATELLITE, "--report", "out.html"),
    ("export", SATELLITE, "out.lp"),
    ("export", SATELLITE, "out.mps"),
    ("export", SATELLITE, "model.lp", "--map", "out.json"),
]
posix = pytest.mark.skipif(os.name != "posix", reason="modes and links")

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


@pytest.fixture(scope="module")
def result():
    return rm.solve(model("satellite"))


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: f"{command[0]}-{command[-1]}")
def test_only_an_empty_file_or_its_own_is_replaced(command, tmp_path):
    path = tmp_path / command[-1]
    path.write_text("Year,Spent\n2026,5\n")
    refused = run(*command)
    assert (refused.returncode, refused.stdout, path.read_text()) == (2, "", "Year,Spent\n2026,5\n")
    assert "--force" in refused.stderr
    assert "Error" not in run(*command, "--force").stderr
    assert b"Spent" not in path.read_bytes()
    again = run(*command)
    assert "Wrote" in again.stdout + again.stderr and "Error" not in again.stderr


def test_an_empty_file_is_replaced(result, tmp_path):
    (tmp_path / "out.csv").touch()
    rm.save(result, "out.csv")
    assert rm.evaluate(model("satellite"), "out.csv").design == result.design


@pytest.mark.parametrize(
    "text",
    [
        "part,reliability,unreliability,cost\r\npump,0.9,0.1,4\r\n",
        "mass,reliability,unreliability,part\r\n4,0.9,0.1,pump\r\n",
        "part,Recommended spares\r\npump,2\r\n",
        "part,Recommended units,Recommended spares,Ordered on\r\npump,3,2,Monday\r\n",
        "budget,actual,shortfall,comment\r\n1200.50,1100.25,100.25,Q1\r\n",
        '"part","Recommended units","Recommended spares"\r\n"pump",3,2\r\n',
    ],
)
def test_a_table_that_only_resembles_its_own_is_kept(result, tmp_path, text):
    (tmp_path / "mine.csv").write_bytes(text.encode("utf-8-sig"))
    with refusal("mine.csv", "force=True"):
        rm.save(result, "mine.csv")


def test_its_own_workbook_is_the_users_once_they_have_saved_it(result):
    rm.save(result, "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    book.create_sheet("Quotes")
    book.save("out.xlsx")
    with refusal("out.xlsx", "force=True"):
        rm.save(result, "out.xlsx")


def test_so_is_its_own_csv_file(result, tmp_path):
    rm.save(result, "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    with (tmp_path / "out.csv").open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows(rows)
    with refusal("out.csv", "force=True"):
        rm.save(result, "out.csv")


def test_a_table_that_cannot_be_written_does_not_cost_the_report(tmp_path):
    (tmp_path / "long.csv").write_text(f"part,reliability,cost,remark\npump,0.9,1,{'x' * 40_000}\n")
    refused = run("solve", "long.csv", "--limit", "cost=3", "--output", "out.xlsx", "--report", "out.html")
    assert refused.returncode == 2 and "32,767" in refused.stderr
    assert (tmp_path / "out.html").exists()


def test_force_never_replaces_an_input_or_a_folder(tmp_path):
    shutil.copy(MODELS / "water.csv", tmp_path)
    (tmp_path / "folder.csv").mkdir()
    result = rm.solve(rm.load(MODELS / "water.toml", parts=tmp_path / "water.csv"))
    for name, words in (("water.csv", "never overwritten"), ("folder.csv", "is a folder")):
        with refusal(words):
            rm.save(result, name, force=True)


@posix
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_the_mode_is_kept_and_a_link_is_written_through(result, tmp_path, name):
    (tmp_path / "shared").mkdir()
    target = tmp_path / "shared" / "current"
    (tmp_path / name).symlink_to(target)
    rm.save(result, name)
    target.chmod(0o640)
    rm.save(rm.evaluate(model("satellite"), [1, 1, 1, 1]), name)
    assert (tmp_path / name).is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert rm.evaluate(model("satellite"), name).use["weight"] == 7
    assert list((tmp_path / "shared").iterdir()) == [target]
    target.chmod(0o440)
    with refusal("read-only"):
        rm.save(result, name)


def with_columns(**columns):
    return [[*row, *more] for row, *more in zip([HEADER, *ROWS], *([k, *v] for k, v in columns.items()), strict=True)]


def cells_of(path):
    if path.endswith(".csv"):
        with open(path, encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
            return list(csv.reader(file))
    pages = sorted(openpyxl.load_workbook(path), key=lambda page: page.title != "Design")
    return [list(row) for page in pages for row in page.values]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_hidden_column_reaches_no_output(tmp_path, suffix):
    hidden = {"Description": ["secret a", "secret b", "secret c"], "Part No": ["secret-1", "secret-2", "secret-3"]}
    rows = with_columns(**hidden, **{"Margin ($)": [77123, 77124, 77125]}, Maker=["Acme"] * 3)
    result = rm.solve(load(spreadsheets.write(tmp_path / f"parts.{suffix}", rows, hidden_columns=[4, 5, 6])))
    for name in ("out.csv", "out.xlsx", "out.html"):
        rm.save(result, name, time_limit=0)
    shown = [str(cells_of("out.csv")), str(cells_of("out.xlsx")), (tmp_path / "out.html").read_text("utf-8")]
    assert ["Acme" in text for text in shown[:2]] == [True, True]
    for text in (*shown, str(result), str(result.to_dict())):
        assert not [word for word in ("secret", "77123", "77,123") if word in text]
    assert list(result.use) == ["mass"]


def test_a_hidden_column_that_the_answer_rests_on_stays_hidden(tmp_path):
    result = rm.solve(load(spreadsheets.write(tmp_path / "parts.xlsx", [HEADER, *ROWS], hidden_columns=[2])))
    for name in ("out.csv", "out.xlsx", "out.html"):
        rm.save(result, name, time_limit=0)
    assert openpyxl.load_workbook("out.xlsx")["Design"].column_dimensions["C"].hidden
    assert_read(load("out.xlsx"))
    assert "87600" not in str(cells_of("out.csv"))
    assert "87,600" not in (tmp_path / "out.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_column_of_the_users_that_is_headed_like_its_own_is_kept(tmp_path, suffix):
    own = {"Recommended spares": [7, 8, 9], "Recommended at review": ["yes", "no", "ask"]}
    problem = load(spreadsheets.write(tmp_path / "parts.xlsx", with_columns(**own)))
    rm.save(result := rm.solve(problem), f"once{suffix}")
    rm.save(rm.solve(load(f"once{suffix}")), f"twice{suffix}")
    header, first, *_ = cells_of(f"twice{suffix}")
    assert header == cells_of(f"once{suffix}")[0]
    assert header[4:8] == [
        "Recommended spares (yours)",
        "Recommended at review",
        "Recommended units",
        "Recommended spares",
    ]
    assert list(map(str, first[4:6])) == ["7", "yes"]
    assert rm.evaluate(problem, f"twice{suffix}").design == result.design


def test_text_is_written_whole_or_refused(tmp_path):
    def result_with(remark):
        rows = [{"part": "a", "reliability": 0.9, "mass": 1, "remark": remark}]
        return rm.solve(rm.Problem(rows, limits={"mass": 2}))

    for remark in ("x" * 32_767, "<r>a & b</r>"):
        rm.save(result_with(remark), "out.xlsx")
        assert cells_of("out.xlsx")[1][3] == remark
    with refusal("32,767", "32,768", ".csv"):
        rm.save(result_with("x" * 32_768), "long.xlsx")
    rm.save(result_with("x" * 32_768), "long.csv")
    assert (len(cells_of("long.csv")[1][3]), (tmp_path / "long.xlsx").exists()) == (32_768, False)
