"""The page's form for the question: the values that its fields show, and the problem keys that they set."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation

from relmilp.app.choices import BUDGET, DEFAULTS_WITH_A_FIELD, LIMIT, Choices, Keys
from relmilp.app.survey import Survey
from relmilp.model.measures import MEASURES
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import names_a_resource, names_money
from relmilp.reading.parts.resource_column import adds_up, is_a_resource, likely_resources
from relmilp.reading.parts.resources import SPARES
from relmilp.reading.question.money_units import Denomination

REDUNDANCIES = {
    "spares": "On a shelf, as spares that replace what fails",
    "standby": "Fitted, and waiting to take over",
    "active": "Fitted, and all running",
    "": "As the table says. By default, resupplied parts are on a shelf, and other parts are all running",
}
_GOALS = ("target", "limits", "price")
_MOST_RESOURCES = 8
_FIRST_TARGET = "95%"
_COMMAS_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_POINTS_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_AMOUNT = re.compile(r"(?P<before>[^\d.,+-]*)(?P<number>[\d.,]+) ?(?P<scale>[kKM]\b)?(?P<after>\D*)")
_SCALES = {"k": 1000, "K": 1000, "M": 1_000_000}
_BARE_PER_CENT = re.compile(r"[1-9]\d([.,]\d+)?")


@dataclass(frozen=True)
class QuestionForm:
    """The form for the question, as it is shown."""

    #: The value of each field, by its name.
    fields: Mapping[str, str]
    #: What can be minimised or limited, each with the words for it; and those that a price of failure can be added to.
    resources: Mapping[str, str]
    money: Mapping[str, str]
    #: What the header or the cells of each column of money say of its currency and scale.
    denominations: Mapping[str, Denomination]

    def with_what_was_typed(self, choices: Choices, posted: Mapping[str, str]) -> Choices:
        """The choices with each field that the user has changed. The others go on following the file."""
        texts = {name: posted.get(name, shown).strip() for name, shown in self.fields.items()}
        changed = {name: text for name, text in texts.items() if text != self.fields[name]}
        return replace(choices, typed={**choices.typed, **changed})

    def keys(self, readings: Keys) -> Keys:
        """The readings and the question as the keys of a problem file. Typed text is left for `load` to judge."""
        fields = self.fields
        measure = MEASURES[fields["measure"]]
        goal = fields["goal"]
        fleet = fields["fleet"]
        target = fields["target" if measure.is_a_share else "most_backorders"]
        limit = BUDGET if goal == "limits" else LIMIT
        limits = {name: self._amount(name, fields[limit + name]) for name in self.resources if fields[limit + name]}
        defaults = {name: fields[name] for name in DEFAULTS_WITH_A_FIELD if fields[name]}
        if not measure.is_long_run:
            defaults.pop("lead_time", None)
        asked: Keys = {
            "measure": measure.name,
            "mission": None if measure.is_long_run else fields["mission"],
            "fleet": int(fleet) if fleet.isascii() and fleet.isdecimal() and len(fleet) < 10 else fleet,
            "usage": fields["usage"],
            "limits": limits,
            "defaults": readings.get("defaults", {}) | defaults,
        }
        keys = {name: value for name, value in (readings | asked).items() if value not in (None, {})}
        keys = {name: value for name, value in keys.items() if value != "" or name not in asked}
        # A blank target or price is passed on to be refused, since without its key this would be another question.
        if goal == "target":
            is_in_per_cent = measure.is_a_share and _BARE_PER_CENT.fullmatch(target)
            keys |= {"minimize": fields["minimize"], "target": f"{target}%" if is_in_per_cent else target}
        elif goal == "price":
            priced = fields["priced"]
            keys |= {"minimize": priced, "shortfall_cost": self._amount(priced, fields["shortfall_cost"])}
        return keys

    def _amount(self, resource: str, text: str) -> str:
        """An amount as `load` takes it, from one as people write it: "$10,000", "1.500 €" or "£1.5k"."""
        typed = _AMOUNT.fullmatch(text)
        if not typed:
            return text
        number = typed["number"]
        # The page itself writes amounts so, and so here that comma is not in doubt.
        if _COMMAS_FOR_THOUSANDS.fullmatch(number):
            number = number.replace(",", "")
        of_the_column = self.denominations.get(resource)
        signs = (typed["before"] + typed["after"]).strip()
        currency = Denomination.of(signs)
        is_plain_money = of_the_column and currency.agrees_with(of_the_column) and (currency.currency or not signs)
        if not is_plain_money:
            return text.replace(typed["number"], number)
        # Money has no three decimals.
        if _POINTS_FOR_THOUSANDS.fullmatch(number) and not typed["scale"]:
            number = number.replace(".", "")
        try:
            return f"{Decimal(number.replace(',', '.')) * _SCALES.get(typed['scale'], 1):f}"
        except InvalidOperation:
            return text


def is_an_amount(column: Column) -> bool:
    """Whether a column is read as an amount for each unit, such as a price: by its looks, or on the user's word."""
    is_said_to_be_one = column.spec is None and column.certainty == Certainty.GIVEN
    looks_like_one = is_a_resource(column) and (
        _is_money(column) or adds_up(column.header, column.unit, is_typed_in=False)
    )
    return bool(column.name) and not column.units_of and (is_said_to_be_one or looks_like_one)


def _denomination_of(column: Column) -> Denomination:
    in_its_cells = [*(column.cell_units or ())[:1], *sorted(column.cells.suffixes)[-1:]]
    return Denomination.of(" ".join((column.header, column.unit, *in_its_cells)))


def _is_money(column: Column) -> bool:
    return names_money(column.header) or bool(_denomination_of(column).currency)


def question_form(survey: Survey, typed: Mapping[str, str]) -> QuestionForm:
    """The form with what the user has typed and, in the other fields, what the file suggests."""
    table = survey.table
    likely = list(filter(is_an_amount, likely_resources(table))) if table else []
    columns = [
        *likely[:_MOST_RESOURCES],
        *(c for c in (table.columns if table else ()) if c.certainty == Certainty.GIVEN),
    ]
    columns = sorted(filter(is_an_amount, columns), key=lambda column: not _is_money(column))
    resources = {column.name: column.header for column in columns} | {SPARES: "number of spares"}
    unexplained = [column for column in columns if not (column.unit or names_a_resource(column.header))]
    priced = [column for column in columns if _is_money(column)] or unexplained
    money = {column.name: column.header for column in priced}
    holds_spares = not (survey.keys.get("history") or "structure" in survey.keys)
    fields = dict.fromkeys(("mission", "fleet", "usage", "lead_time", "most_backorders", "shortfall_cost"), "")
    fields |= {limit + name: "" for name in resources for limit in (BUDGET, LIMIT)}
    fields |= {
        "redundancy": "spares" if holds_spares and table and not table.named("redundancy", "mttr") else "",
        "goal": _GOALS[0],
        "target": _FIRST_TARGET,
        "minimize": next(iter(resources)),
        "priced": next(iter(money), ""),
    }
    offered = {
        "goal": _GOALS if money else _GOALS[:-1],
        "redundancy": REDUNDANCIES,
        "minimize": resources,
        "priced": money,
    }
    fields |= {name: text for name, text in typed.items() if name in fields and text in offered.get(name, [text])}
    denominations = {column.name: _denomination_of(column) for column in priced}
    return QuestionForm(fields | {"measure": survey.keys["measure"]}, resources, money, denominations)
