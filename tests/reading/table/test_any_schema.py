"""The reader knows nothing of parts: here it reads a table of sites."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relmilp.notation.column_spec import ColumnSpec
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.table.header_matching import Matcher, Schema
from relmilp.reading.table.sheet import read_sheet
from relmilp.reading.table.table import Table
from tests.support import refusal

SITES = Schema(
    [
        ColumnSpec("site", "text", "its name", role="name", spellings="base location"),
        ColumnSpec("transit", "time", "from the depot", role="source", spellings="shipping_time"),
        ColumnSpec("systems", "count", "those that it runs", least=1, default=1),
        ColumnSpec("level", "factor", "any number", least=float("-inf")),
    ]
)


def read(path, **keys):
    options = ReadOptions.read(keys)
    return Table(read_sheet(path, SITES, options), Matcher(SITES), options)


def test_headers_units_marks_and_totals(table):
    text = "Our sites\n\nBase;Shipping time [d];Aircraft\nNorth;1,5;12\nSouth;3;\nTotal;;12\n"
    sites = read(table(text), columns={"systems": "Aircraft"})
    assert sites.cells("site").values == ["North", "South"]
    assert sites.values("transit").tolist() == [36, 72]
    assert sites.values("systems").tolist() == [12, 1]


def test_a_spec_gives_the_range(table):
    sites = read(table("site,systems\nNorth,0\n"))
    sites.values("systems")
    with refusal("row 2", '"systems"', "a whole number, 1 or more"):
        sites.raise_errors()


NUMBERS = st.from_regex(r"-?([0-9]{1,18}(\.[0-9]{0,2}|\.[0-9]{4,18})?|\.[0-9]{1,18})(e-?[0-9])?", fullmatch=True)


@pytest.mark.parametrize("quote", ["", '"'])
@given(cells=st.lists(NUMBERS, min_size=1, max_size=6), pad=st.sampled_from(["", " "]))
def test_a_whole_column_reads_as_each_cell_would(tmp_path_factory, quote, cells, pad):
    path = tmp_path_factory.getbasetemp() / "sites.csv"
    rows = (f"{pad}{quote}é{number}{quote},{pad}{cell}{pad}{',x' * (number % 2)}" for number, cell in enumerate(cells))
    path.write_text("\n".join(["site,level,remark", *rows]), encoding="utf-8")
    sites = read(path)
    assert sites.values("level").tolist() == [float(cell) for cell in cells]
    assert sites.cells("site").values == [f"é{number}" for number in range(len(cells))]
