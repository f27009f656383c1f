"""docs/reference/warnings.md has every code with its real message, and each remedy ends its diagnostic."""

import json
import math
import re

import pytest

import relmilp as rm
from relmilp.common.diagnostics import on_the_command_line
from tests.diagnostic_examples import EXAMPLES, PLAIN, QUESTION, beside
from tests.support import ROOT, close, refusal, run

PAGE = (ROOT / "docs/reference/warnings.md").read_text(encoding="utf-8")
QUOTED = dict(re.findall(r"^### (\S+)\n\n((?:> .*\n)+)\n[^#\n]", PAGE, re.MULTILINE))

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def with_code(code, diagnostics):
    return [item for item in diagnostics if item.code == code]


def test_every_code_in_the_source_has_a_section_and_an_example():
    # A match must not run on from one file into the next.
    source = "return ".join(path.read_text(encoding="utf-8") for path in (ROOT / "relmilp").rglob("*.py"))
    first_arguments = re.findall(r'\b(?:note|ask|doubt|warning|caution|refuse)\(\s*"([a-z-]+)",', source)
    error = r'InputError\((?:(?!raise |return ).)*?,\s+"([a-z]+(?:-[a-z]+)+)",?\s*[,)]'
    of_errors = re.findall(error, source, re.DOTALL)
    assert len({*first_arguments}) > 60 and len({*of_errors}) > 10
    assert {*first_arguments, *of_errors} <= set(QUOTED)
    assert set(QUOTED) == set(EXAMPLES)


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_page_quotes_the_real_message(code):
    with on_the_command_line():
        found = with_code(code, EXAMPLES[code].diagnostics())[0]
    assert (
        " ".join(line[2:] for line in QUOTED.get(code, "").splitlines()) == f"{found.severity.title()}: {found.message}"
    )


@pytest.mark.parametrize("code", EXAMPLES)
def test_each_remedy_ends_its_diagnostic(code):
    example = EXAMPLES[code]
    found = with_code(code, example.diagnostics())[0]
    assert found.remedies or found.severity not in ("question", "warning") or code == "model-badly-scaled"
    for remedy in found.remedies:
        after = example.diagnostics(**remedy.keys)
        assert not with_code(code, after), remedy
        assert not {"unknown-name", "bad-key"} & {item.code for item in after}, remedy


def test_confirming_one_code_leaves_the_others_on_its_column():
    example = beside("qty,Total mass", "2,6 kg", "1,900 g", limits={"total_mass": 40})

    def asked(*confirm):
        return {item.code for item in example.diagnostics(confirm=list(confirm)) if item.severity == "question"}

    assert asked() == {"total-as-unit-amount", "mixed-units"}
    assert asked("mixed-units") == asked("mixed-units:Total mass") == {"total-as-unit-amount"}
    assert asked("total-as-unit-amount:Total mass") == asked("Total mass") == {"mixed-units"}
    assert asked("mixed-units:cost") == asked()


def test_a_misspelt_code_is_refused(table):
    with refusal("confirm", '"mixed-unit"', 'Did you mean "mixed-units"'):
        rm.Problem(table(PLAIN), **QUESTION, confirm=["mixed-unit"])


def test_one_cause_is_one_diagnostic_however_many_rows_share_it(table):
    rows = "".join(f"p{number},90000,40,1.5\n" for number in range(500))
    with pytest.raises(rm.InputError) as raised:
        rm.Problem(table(f"part,mtbf (h),cost,qty\n{rows}fan,soon,3,1\n"), **QUESTION)
    found = [(item.code, item.severity, item.column, item.rows) for item in raised.value.diagnostics]
    assert found == [("bad-cell", "error", "qty", tuple(range(2, 502))), ("bad-cell", "error", "mtbf (h)", (502,))]


def test_a_diagnostic_names_its_sheet():
    (found,) = with_code("hidden-rows", EXAMPLES["hidden-rows"].diagnostics())
    assert (found.sheet, found.column, found.rows) == ("Sheet", None, (3,))


def test_the_result_and_its_json_have_the_diagnostics(table):
    result = rm.solve(rm.Problem(table(PLAIN), **QUESTION, defaults={"mtbf": 5000}))
    written = json.loads(json.dumps(result.to_dict()))["diagnostics"]
    assert [item["code"] for item in written] == [item.code for item in result.diagnostics]
    (warning,) = [item for item in written if item["severity"] == "warning"]
    assert warning["remedies"][0]["keys"] == {"defaults": {"mtbf": ""}}
    assert result.warnings == [f"Warning: {warning['message']} [default-without-effect]"]


def test_explain():
    explained = run("explain", "rate-without-unit").stdout
    assert "A bare rate is read per hour" in explained and "mission-without-unit" not in explained
    assert 'Did you mean "rate-without-unit"' in run("explain", "rate-without-units").stderr


def test_a_remedy_adds_to_the_problems_own_tables():
    problem = rm.Problem([{"part": "pump", "mtbf": 10, "cost": 40}], **QUESTION, units={"cost": "$"})
    (warning,) = with_code("time-without-unit", problem.diagnostics)
    result = rm.evaluate(problem.with_remedy(warning.remedies[2]), [1])
    assert result.warnings == [] and result.reliability == close(math.exp(-1 / 10)) and "$40" in str(result)
