"""What is in doubt stops the run, with all the questions at once, and each answer leads on."""

import gzip
import io
import json
import shlex
import sys
from unittest import mock

import pytest

import relmilp as rm
from tests.support import questions, refusal, run

FLAGS = "--mission", "2 y", "--minimize", "cost", "--target", 0.99
KEYS = {"mission": "2 y", "minimize": "cost", "target": 0.99}
CLEAN = "Part,Qty,MTBF (h),Cost\nPump,2,30000,45\nValve,3,240000,8\n"
DOUBTFUL = "Part,Aantal,MTBF (h),Cost,Overhaul (months)\nPump,2,30000,45,6\nValve,3,240000,8,12\nOld,1,9000,0,6\n"


def least_cost(finished):
    return next(line for line in finished.stdout.splitlines() if line.startswith("Least cost"))


def test_all_the_questions_come_at_once_and_their_flags_answer_them(table):
    path = table(DOUBTFUL)
    stopped = run("solve", path, *FLAGS, "--json")
    asked = json.loads(stopped.stdout)["questions"]
    assert stopped.returncode == 2
    assert {item["code"] for item in asked} == {"quantity-not-found", "unknown-column", "price-of-nothing"}
    first_answers = [item["message"].partition(" (--")[2].replace(')"', "\0").partition(")")[0] for item in asked]
    flags = shlex.split(" ".join("--" + text.replace("\0", ')"') for text in first_answers))
    assert least_cost(run("solve", path, *FLAGS, *flags)) == least_cost(run("solve", table(CLEAN), *FLAGS))


def test_python_is_told_keys_and_the_command_line_flags(table):
    path = table(DOUBTFUL)
    with refusal('columns={"quantity": "Aantal"}') as raised:
        rm.load(path, **KEYS)
    assert "--" not in str(raised.value)
    assert '--column quantity="Aantal"' in run("solve", path, *FLAGS).stderr


@pytest.mark.parametrize(("typed", "status"), [("1\nwhat\n1\n1\n", 0), ("1\n\n", 2)])
def test_a_terminal_asks_one_by_one(table, typed, status):
    expected = least_cost(run("solve", table(CLEAN), *FLAGS))
    path = table(DOUBTFUL)
    with mock.patch("relmilp.cli.terminal.has_a_user"), mock.patch.object(sys, "stdin", io.StringIO(typed)):
        finished = run("solve", path, *FLAGS)
    assert finished.returncode == status
    if not status:
        flags = finished.stderr.rpartition("as flags: ")[2].splitlines()[0]
        assert least_cost(finished) == least_cost(run("solve", path, *FLAGS, *shlex.split(flags))) == expected


def test_init_answers_no_question_by_itself(table, tmp_path):
    stopped = run("init", tmp_path / "new", "--from", table(DOUBTFUL))
    assert stopped.returncode == 2 and "Aantal" in stopped.stderr and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Drawing", (4711023, 4711060)),
        ("Length (mm)", (120, 155)),
        ("Annual energy (kWh/y)", (0.5, 0.25)),
        ("Flow rate (l/min)", (12, 30)),
        ("Year built", (1998, 2004)),
        ("Checked", ("2026-03-10", "2026-03-11")),
        ("Supplier lead time (weeks)", (4, 6)),
    ],
)
def test_an_ordinary_extra_column_never_stops_it(table, header, cells):
    text = f"Part,MTBF (h),Cost,{header}\nPump,30000,45,{cells[0]}\nValve,240000,8,{cells[1]}\n"
    assert not rm.load(table(text), **KEYS, defaults={"redundancy": "spares"}).warnings


def test_only_a_reading_of_the_right_dimension_is_offered(table, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("Site,Supplied by,Ship time (d),Fleet,Flight hours per year\nDepot,,,0,\nNorth,Depot,5,4,900\n")
    parts = table("Part,MTBF (h),Lead time (d),Cost\nPump,3000,60,45\n")
    (asked,) = questions(lambda: rm.load(parts, sites=sites, minimize="cost", target=0.9))
    assert [remedy.keys.get("columns") for remedy in asked.remedies] == [{"usage": "Flight hours per year"}, None]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Part,MTBF (h),MTTR (h),Cost,Proof test interval\nTrip,9e4,8,5,8760\n", "Proof test interval"),
        ("Level,Part,MTBF (h),Lead time (d),Cost\n1,Radar,900,30,90\n2,Card,4000,60,5\n", "not supported"),
        ("Part,Weibull shape,MTBF (h),MTTR (h),Cost,Redundancy\nPump,0.7,9000,72,5,standby\n", "weibull_shape"),
    ],
)
def test_what_the_model_cannot_represent_stops_it(table, rows, words):
    with refusal(words):
        rm.load(table(rows), measure="availability", minimize="cost", target=0.99)


def test_a_message_lists_a_few_rows_and_counts_the_rest(table):
    rows = "".join(f"P{number},1,soon,3\n" for number in range(300))
    with refusal("and 292 more") as raised:
        rm.load(table(CLEAN + rows), **KEYS)
    assert len(str(raised.value)) < 600


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(CLEAN.encode(), mtime=0), "gzip"),
        (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", "PDF"),
        (b"\n<!DOCTYPE html><table><tr><td>Part</td></tr></table>", "HTML"),
        (b'toplevel "Top";\n"Top" and "A" "B";\n"A" lambda=0.5;\n', "Galileo"),
        (b"- time_unit: h\n\nEvent: A\n- probability: 0.1\n\nGate: Top\n- type: OR\n", "PFTA"),
    ],
)
def test_another_kind_of_file_is_called_what_it_is(tmp_path, content, name):
    (tmp_path / "parts.xls").write_bytes(content)
    with refusal(name, "does not read"):
        rm.load(tmp_path / "parts.xls", **KEYS)
