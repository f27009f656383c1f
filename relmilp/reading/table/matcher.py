"""The matcher: from a header to the columns that it could name, and from all of a table's headers to its columns.

1. The user's word in [columns] is never doubted, and nor is the spelling of a firm column, such as "Qty".
2. Any other match gives way if the question uses the column as a resource, if the measure leaves it idle, if the cells
   do not fit, or if the spec's `accepts` refuses it.
3. A guess at a firm column, such as "Qty per system", also gives way to a surer header for the same column.
4. A slip of the keys or a lookalike is never read. The checks ask about it.
"""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from relmilp.common.errors import InputError, nearest, suggestion
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Certainty, Column, ColumnSpec, Match, Phrase
from relmilp.notation.headers import identifier, plain_title, split_brackets, unit_in_words, words_of
from relmilp.notation.units import folded, hours_in, is_physical, rate_per_hour

# How like a name a header must be to count as a slip for it. "emission" is no slip for "mission".
_SLIP = 0.82
_SLIP_IF_IT_YIELDS = 0.85
_ENDS_IN_NUMBER = re.compile(r"(?i)([ _]no\.?|#)\s*$")
#: A formula may name this column as it is, so it need not become a resource.
IN_FORMULAS = "stock"


class Schema:
    """The columns that one kind of table may have."""

    def __init__(self, specs: Iterable[ColumnSpec]) -> None:
        self.specs = {spec.name: spec for spec in specs}
        self.firm = [name for name, spec in self.specs.items() if spec.is_firm]
        self._spellings: dict[str, tuple[ColumnSpec, int]] = {}
        for spec in self.specs.values():
            for rank, spelling in enumerate([spec.name, *spec.spellings.split()]):
                self._spellings[spelling.replace("_", "")] = spec, rank
        self.matches = lru_cache(maxsize=4096)(self._matches)

    def __reduce__(self) -> tuple[object, ...]:
        """Without the cache, which cannot be pickled."""
        return Schema, (list(self.specs.values()),)

    def with_role(self, role: str) -> list[str]:
        return [name for name, spec in self.specs.items() if spec.role == role]

    def name_of(self, text: str) -> str:
        """The column that the text spells or, with none, its name as a resource."""
        spelt = self._spelt(text)
        return spelt.spec.name if spelt else plain_title(text)

    def likeliest(self, header: str) -> Match | None:
        """From the header alone: for finding the header row and the totals."""
        readable = (m for m in self.matches(header) if m.certainty <= Certainty.GUESSED)
        return next(readable, None)

    def slip_for(self, name: str, cutoff: float = _SLIP) -> str | None:
        """The column whose name this one misses by a slip of the keys."""
        yielding = [other for other in self.specs if other not in self.firm and other[:1] == name[:1]]
        return nearest(name, self.firm, cutoff) or nearest(name, yielding, _SLIP_IF_IT_YIELDS)

    def _matches(self, header: str) -> tuple[Match, ...]:
        """Every column that the header could name, surest first."""
        spelt = self._spelt(header)
        if spelt and spelt.spec.is_firm:
            return (spelt,)
        found = [spelt] if spelt else []
        found += sorted(filter(None, (_guessed(spec, header) for spec in self.specs.values())), key=_is_no_rate)
        name = identifier(folded(header))
        # "Unit" is far more often a unit of measure than a slip for "units".
        if name != "unit" and (meant := self.slip_for(name)):
            found.append(Match(self.specs[meant], Certainty.MISSPELT, 0, ""))
        alike = (spec for spec in self.specs.values() if spec.lookalikes and re.search(spec.lookalikes, name))
        found += (Match(spec, Certainty.LOOKALIKE, 0, "") for spec in alike)
        # "Stock No" and "Stock #" number the parts, and count nothing.
        return tuple(match for match in found if match.spec.is_firm or not _ENDS_IN_NUMBER.search(header))

    def _spelling(self, text: str) -> tuple[ColumnSpec, int] | None:
        return self._spellings.get(identifier(text).replace("_", ""))

    def _spelt(self, header: str) -> Match | None:
        """A spelling with nothing after it but a unit."""
        title, bracketed = split_brackets(header)
        rates = [spec for spec in self.specs.values() if (spec.kind, spec.role) == ("rate", "source")]
        # "FIT" names its column and its unit at once. "A-1" is more often a name than "a year".
        if rates and rate_per_hour(title) and not re.fullmatch(r"1.*|[A-Z]+-1", title):
            return Match(rates[0], Certainty.SPELT, 0, title)
        for word in reversed(list(re.finditer(r"[^\W_]+", title))):
            if not (known := self._spelling(title[: word.end()])):
                continue
            spec, rank = known
            rest = title[word.end() :].strip(" _,.:*").replace("_", " ")
            is_its_name = not spec.is_firm or identifier(title) == spec.name
            # "MTBF" or "MTBF (h)".
            if not rest or (is_its_name and not identifier(rest) and rest not in ("%", "#")):
                is_synonym = (self._spelling(bracketed) or [None])[0] is spec and not spec.factor(bracketed)
                return Match(spec, Certainty.SPELT, rank, "" if is_synonym else _unit_in_brackets(spec, bracketed))
            # "Part #" is the last choice for a name.
            if rest == "#" and spec.name in self.with_role("name")[:1]:
                return Match(spec, Certainty.SPELT, len(self._spellings), "")
            # "MTBF days" or "failure_rate/h".
            bare = rest.lstrip("/ ") if spec.is_firm else identifier(rest).replace("_", " ")
            for unit in (rest, bare) if spec.kind != "text" else ():
                if spec.factor(unit) and (not bracketed or not spec.is_firm):
                    return Match(spec, Certainty.SPELT, rank, unit)
        return None


def _is_no_rate(match: Match) -> bool:
    """ "Failures (1/y)" is a rate before it is a count."""
    return match.spec.kind != "rate"


def _unit_in_brackets(spec: ColumnSpec, bracketed: str) -> str:
    return "" if spec.kind == "text" or bracketed in spec.symbols.split() else bracketed


def without_fillers(words: Iterable[str], fillers: str) -> str:
    """The words that matter, with no space between."""
    pieces = [piece for word in words for piece in re.findall(r"[^\W_]+", word) if not re.fullmatch(fillers, piece)]
    # "Failure rate λ" says the same thing twice.
    return "".join(pieces[:-1] if len(pieces) > 1 and pieces[-1] in ("λ", "λp", "lambda") else pieces)


@lru_cache(maxsize=64)
def _core(title: str, fillers: str) -> str:
    return without_fillers(words_of(title), fillers)


def _guessed(spec: ColumnSpec, header: str) -> Match | None:
    """A translation, a spelling among fillers, or a phrase that the spec knows."""
    title, bracketed = split_brackets(header)
    unit = _unit_in_brackets(spec, bracketed)
    for fillers in ("", spec.fillers):
        if (core := _core(title, fillers)) in spec.words:
            return Match(spec, Certainty.GUESSED, spec.words.index(core), unit)
    found = unit_in_words(spec.kind, title)
    # "Planlieferzeit in Tagen".
    if spec.kind == "time" and found.unit and without_fillers(found.other_words, spec.fillers) in spec.words:
        return Match(spec, Certainty.GUESSED, 0, unit)
    if not spec.is_named_by:
        return None
    phrase = Phrase(header, found.unit or unit_in_words(spec.kind, unit).unit, found.other_words)
    return Match(spec, Certainty.GUESSED, 0, unit) if spec.is_named_by(phrase) else None


def find_header(headers: Sequence[str], wanted: str, place: str, source: str) -> int:
    """The index of the header that is, or is a spelling of, `wanted`. `place` and `source` are for the error."""
    for spelling in (str, identifier, lambda text: identifier(re.split(r"[(\[]", split_brackets(text)[0])[0])):
        found = [index for index, header in enumerate(headers) if spelling(header) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            text = f'{place}: {source} has several columns "{wanted}". Rename all but one.'
            raise InputError(text, "ambiguous-column", column=wanted)
    raise InputError(f'{place}: {source} has no column "{wanted}". {suggestion(wanted, headers)}', "unknown-name")


class Matcher:
    """Gives each of a table's columns the surest match that the rest of the table allows.

    `idle` are columns of the schema that are not to be read this time, and `reserved` the names that the question uses
    as resources. `pointed_to` has columns whose reading is settled, such as those of a history, by their indices.
    """

    def __init__(
        self,
        schema: Schema,
        idle: Container[str] = (),
        reserved: Container[str] = (),
        pointed_to: Mapping[int, ColumnSpec] | None = None,
    ) -> None:
        self._pointed_to = pointed_to or {}
        self.schema = schema
        self._idle = idle
        self._reserved = reserved

    def named(self, text: str, header: str, cells: Cells) -> Column:
        """A column that the user has called `text`, in [columns] or [defaults]."""
        own = self._as_resource(header, cells)
        match = next((match for match in self.schema.matches(text) if match.certainty == Certainty.SPELT), None)
        if match and self._may_take(match, plain_title(text)):
            unit = next((m.unit for m in own.matches if m.certainty == Certainty.SPELT), own.unit)
            return _read_as(own, Match(match.spec, Certainty.GIVEN, 0, _unit_in_brackets(match.spec, unit)))
        return replace(own, name=plain_title(text), certainty=Certainty.GIVEN, matches=self.schema.matches(text))

    def columns(
        self, source: str, headers: list[str], cells: list[Cells], mapping: Mapping[str, str], defaults: list[Column]
    ) -> list[Column]:
        """One Column for each header. `mapping` is [columns], whose word displaces any other header."""
        columns = [self._as_resource(header, own) for header, own in zip(headers, cells, strict=True)]
        settled = {self.mapped_name(ours, headers) for ours in mapping}
        for index, spec in self._pointed_to.items():
            unit = _unit_in_brackets(spec, columns[index].unit)
            columns[index] = _read_as(columns[index], Match(spec, Certainty.GIVEN, 0, unit))
        for ours, theirs in mapping.items():
            if theirs:
                index = find_header(headers, theirs, f"[columns] {ours}", source)
                mapped = self.named(ours, headers[index], cells[index])
                if columns[index].certainty == Certainty.GIVEN and columns[index].name != mapped.name:
                    text = f'[columns] takes "{theirs}" for both {columns[index].name} and {mapped.name}. Keep one.'
                    raise InputError(text, "bad-key")
                columns[index] = mapped
        offers = {}
        for index, column in enumerate(columns):
            if column.certainty != Certainty.GIVEN:
                offers[index] = [match for match in self._offers(column, columns) if match.spec.name not in settled]
                if self._name_of(column) in settled:
                    columns[index] = left_out(column)
                    offers[index] = []
        return _one_for_each_spec(self._accepted(columns, offers, defaults), columns, self.schema.with_role("name")[:1])

    def mapped_name(self, ours: str, headers: list[str]) -> str:
        """Any unknown name makes a resource of the column, so a slip of the keys must not pass for one."""
        name = self.schema.name_of(ours)
        is_known = name in self.schema.specs or name in map(plain_title, headers)
        if not is_known and (meant := self.schema.slip_for(name, cutoff=0.75)):
            raise InputError(f'Unknown key in [columns] "{ours}". Did you mean "{meant}"?', "unknown-name")
        return name

    def _as_resource(self, header: str, cells: Cells) -> Column:
        return Column(
            header, cells, plain_title(header), split_brackets(header)[1], matches=self.schema.matches(header)
        )

    def _name_of(self, column: Column) -> str:
        spelt = (m for m in column.matches if m.certainty == Certainty.SPELT and self._may_take(m, column.name))
        return next((match.spec.name for match in spelt), column.name)

    def _may_take(self, match: Match, resource_name: str) -> bool:
        is_firm = match.spec.is_firm and match.certainty == Certainty.SPELT
        return is_firm or not (match.spec.name in self._idle or resource_name in self._reserved)

    def _offers(self, column: Column, columns: list[Column]) -> Iterator[Match]:
        """The matches that the question and the column's own cells allow."""
        for match in column.matches:
            spec = match.spec
            if match.certainty > Certainty.GUESSED or not self._may_take(match, column.name):
                continue
            is_firm = spec.is_firm and match.certainty == Certainty.SPELT
            if is_firm or (_cells_fit(match, column) and not _is_a_parameter(columns, column.name)):
                yield match

    @staticmethod
    def _accepted(columns: list[Column], offers: dict[int, list[Match]], defaults: list[Column]) -> list[Column]:
        """Each column with its first offer. One that its spec does not accept goes on to the next, until all are."""
        while True:
            read = [_read_as(c, offers[i][0]) if offers.get(i) else c for i, c in enumerate(columns)]
            everything = [*read, *defaults]
            refused = [i for i, own in offers.items() if own and not _is_accepted(read[i], everything)]
            if not refused:
                return read
            for index in refused:
                offers[index].pop(0)


def _is_accepted(column: Column, columns: list[Column]) -> bool:
    spec = column.spec
    assert spec is not None
    if spec.is_firm and column.certainty == Certainty.SPELT:
        return True
    is_outranked = any(o.spec is spec and o.certainty < column.certainty and not o.is_default for o in columns)
    return not (is_outranked and (spec.is_firm or spec.role != "source")) and (
        spec.accepts is None or spec.accepts(column, columns)
    )


def _cells_fit(match: Match, column: Column) -> bool:
    spec = match.spec
    if spec.is_firm:
        return bool(column.filled.any()) and column.cells.is_mostly_numbers == (spec.kind != "text")
    # "Stock ($)" is a value, and "Lead time" over "ask the supplier" a remark.
    if is_physical(match.unit) and not spec.factor(match.unit):
        return False
    if spec.kind == "count" and hours_in(match.unit):
        return False  # "Stock (weeks)" is how long it lasts.
    if match.certainty == Certainty.SPELT:
        has_figures = column.has_number.any() or column.cells.start_with_a_digit.any()
        return bool(has_figures or not column.filled.any() or column.header == spec.name)
    # A column that is read only in company has been recognised by that, whatever its cells say.
    return bool(column.has_number.any() or (spec.accepts and spec.role != "source" and column.filled.any()))


def _is_a_parameter(columns: list[Column], name: str) -> bool:
    return name != IN_FORMULAS and is_named_in_a_formula(columns, name)


def is_named_in_a_formula(columns: list[Column], name: str) -> bool:
    in_formula = re.compile(rf"(?im)^(?=.*\bn\b)(?=.*[*/+-]).*\b{re.escape(name)}\b")
    texts = (column.cells.text for column in columns if not column.could_be(Certainty.SPELT) or column.name == name)
    return any(name in text.lower() and in_formula.search(text) for text in texts)


def _one_for_each_spec(read: list[Column], as_resources: list[Column], names: list[str]) -> list[Column]:
    """Of several names the best is kept. Sources are checked against each other. Other rival guesses are dropped."""

    def preference(column: Column) -> tuple[bool, bool, int]:
        are_numbers = column.cells.plain_numbers(".") is not None
        rank = next((match.rank for match in column.matches if match.spec is column.spec), 0)
        return column.cells.is_hidden, are_numbers, rank

    columns = []
    for column, as_resource in zip(read, as_resources, strict=True):
        spec = column.spec
        rivals = [other for other in read if spec and other.spec is spec]
        is_guessed = column.certainty == Certainty.GUESSED
        if (
            spec is None
            or len(rivals) == 1
            or spec.role == "source"
            or not spec.is_firm
            or (spec.name in names and column is min(rivals, key=preference))
        ):
            columns.append(column)
        elif is_guessed:
            columns.append(as_resource)
        else:
            columns.append(left_out(column) if spec.name in names else column)
    return columns


def _read_as(column: Column, match: Match) -> Column:
    return replace(column, name=match.spec.name, spec=match.spec, unit=match.unit, certainty=match.certainty)


def left_out(column: Column) -> Column:
    return replace(column, name="", unit="", spec=None)
