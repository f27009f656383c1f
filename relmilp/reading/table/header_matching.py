"""Matches a table's headers to the columns that relmilp knows.

1. An entry in [columns] always holds, and so does the exact spelling of a firm column, such as "Qty".
2. Any other match is dropped if the question uses the column as a resource, if the measure does not need it, if the
   cells do not fit, or if the spec's `accepts` refuses it.
3. A guess at a firm column, such as "Qty per system", is also dropped if a surer header names the same column.
4. A misspelt or lookalike header is never read. The checks ask about it.
"""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType

from relmilp.common.errors import InputError, nearest, suggestion
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Certainty, Column, ColumnSpec, Declared, Match, Phrase
from relmilp.notation.headers import identifier, plain_title, split_brackets, unit_in_words, words_of
from relmilp.notation.units import folded, hours_in, is_physical, rate_per_hour

# How similar a header must be to a name to count as a misspelling. "emission" must not count for "mission".
_MISSPELT = 0.82
_MISSPELT_IF_NOT_FIRM = 0.85
_ENDS_IN_NUMBER = re.compile(r"(?i)([ _]no\.?|#)\s*$")
#: A formula may name this column as it is, so it need not become a resource.
IN_FORMULAS = "stock"


class Schema:
    """The columns that one kind of table may have, and the headers that name them."""

    def __init__(self, specs: Iterable[ColumnSpec]) -> None:
        self.specs = {spec.name: spec for spec in specs}
        self.firm = [name for name, spec in self.specs.items() if spec.is_firm]
        self._spellings: dict[str, tuple[ColumnSpec, int]] = {}
        for spec in self.specs.values():
            for rank, spelling in enumerate([spec.name, *spec.spellings.split()]):
                self._spellings[spelling.replace("_", "")] = spec, rank
        self.matches = lru_cache(maxsize=4096)(self._matches)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the specs alone, since the cache cannot be pickled."""
        return Schema, (list(self.specs.values()),)

    def with_role(self, role: str) -> list[str]:
        """Return the names of the columns that have this `ColumnSpec.role`."""
        return [name for name, spec in self.specs.items() if spec.role == role]

    def name_of(self, text: str) -> str:
        """Return the name of the known column that the text spells, or else its name as a resource."""
        spelt = self._spelt(text)
        return spelt.spec.name if spelt else plain_title(text)

    def likeliest(self, header: str) -> Match | None:
        """Return a header's surest readable match, or None, without looking at any cells or other headers."""
        readable = (m for m in self.matches(header) if m.certainty <= Certainty.GUESSED)
        return next(readable, None)

    def misspelling_of(self, name: str, cutoff: float = _MISSPELT) -> str | None:
        """Return the known column of which `name` looks like a misspelling, or None."""
        not_firm = [known for known in self.specs if known not in self.firm and known[:1] == name[:1]]
        return nearest(name, self.firm, cutoff) or nearest(name, not_firm, _MISSPELT_IF_NOT_FIRM)

    def _matches(self, header: str) -> tuple[Match, ...]:
        """Return every column that the header could name, surest first."""
        spelt = self._spelt(header)
        if spelt and spelt.spec.is_firm:
            return (spelt,)
        matches = [spelt] if spelt else []
        matches += sorted(filter(None, (_guessed(spec, header) for spec in self.specs.values())), key=_is_not_a_rate)
        name = identifier(folded(header))
        # "Unit" is far more often a unit of measure than a misspelling of "units".
        meant = self.misspelling_of(name) if name != "unit" else None
        if meant:
            matches.append(Match(self.specs[meant], Certainty.MISSPELT, 0, ""))
        alike = (spec for spec in self.specs.values() if spec.lookalikes and re.search(spec.lookalikes, name))
        matches += (Match(spec, Certainty.LOOKALIKE, 0, "") for spec in alike)
        # "Stock No" and "Stock #" number the parts, and count nothing.
        return tuple(match for match in matches if match.spec.is_firm or not _ENDS_IN_NUMBER.search(header))

    def _spelling(self, text: str) -> tuple[ColumnSpec, int] | None:
        """Return the column that has exactly this spelling, and the spelling's rank, or None."""
        return self._spellings.get(identifier(text).replace("_", ""))

    def _spelt(self, header: str) -> Match | None:
        """Return the match for a header that is a known spelling with at most a unit after it, or None."""
        title, bracketed = split_brackets(header)
        rates = [spec for spec in self.specs.values() if (spec.kind, spec.role) == ("rate", "source")]
        # "FIT" names its column and its unit at once. "A-1" is more often a name than "a year".
        if rates and rate_per_hour(title) and not re.fullmatch(r"1.*|[A-Z]+-1", title):
            return Match(rates[0], Certainty.SPELT, 0, title)
        for word in reversed(list(re.finditer(r"[^\W_]+", title))):
            known = self._spelling(title[: word.end()])
            if not known:
                continue
            spec, rank = known
            rest = title[word.end() :].strip(" _,.:*").replace("_", " ")
            is_its_name = not spec.is_firm or identifier(title) == spec.name
            # "MTBF" or "MTBF (h)".
            if not rest or (is_its_name and not identifier(rest) and rest not in ("%", "#")):
                in_brackets = self._spelling(bracketed)
                is_synonym = in_brackets is not None and in_brackets[0] is spec and not spec.factor(bracketed)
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


def _is_not_a_rate(match: Match) -> bool:
    """A sort key that puts rates first, so that "Failures (1/y)" is read as a rate and not as a count."""
    return match.spec.kind != "rate"


def _unit_in_brackets(spec: ColumnSpec, bracketed: str) -> str:
    return "" if spec.kind == "text" or bracketed in spec.symbols.split() else bracketed


def without_fillers(words: Iterable[str], fillers: str) -> str:
    """Join the words with no spaces, leaving out those that match the pattern `fillers`."""
    pieces = [piece for word in words for piece in re.findall(r"[^\W_]+", word) if not re.fullmatch(fillers, piece)]
    # "Failure rate λ" says the same thing twice.
    return "".join(pieces[:-1] if len(pieces) > 1 and pieces[-1] in ("λ", "λp", "lambda") else pieces)


@lru_cache(maxsize=64)
def _title_without_fillers(title: str, fillers: str) -> str:
    return without_fillers(words_of(title), fillers)


def _guessed(spec: ColumnSpec, header: str) -> Match | None:
    """Return the match if the header is a translation, a spelling among filler words, or a phrase the spec knows."""
    title, bracketed = split_brackets(header)
    unit = _unit_in_brackets(spec, bracketed)
    for fillers in ("", spec.fillers):
        core = _title_without_fillers(title, fillers)
        if core in spec.words:
            return Match(spec, Certainty.GUESSED, spec.words.index(core), unit)
    in_words = unit_in_words(spec.kind, title)
    # "Planlieferzeit in Tagen".
    if spec.kind == "time" and in_words.unit and without_fillers(in_words.other_words, spec.fillers) in spec.words:
        return Match(spec, Certainty.GUESSED, 0, unit)
    if not spec.is_named_by:
        return None
    phrase = Phrase(header, in_words.unit or unit_in_words(spec.kind, unit).unit, in_words.other_words)
    return Match(spec, Certainty.GUESSED, 0, unit) if spec.is_named_by(phrase) else None


def find_header(headers: Sequence[str], wanted: str, place: str, source: str) -> int:
    """Return the index of the header that is `wanted`, or a spelling of it. `place` and `source` are for errors."""
    for spelling in (str, identifier, _before_any_bracket):
        indices = [index for index, header in enumerate(headers) if spelling(header) == spelling(wanted)]
        if len(indices) == 1:
            return indices[0]
        if indices:
            text = f'{place}: {source} has several columns "{wanted}". Rename all but one.'
            raise InputError(text, "ambiguous-column", column=wanted)
    raise InputError(f'{place}: {source} has no column "{wanted}". {suggestion(wanted, headers)}', "unknown-name")


def _before_any_bracket(header: str) -> str:
    title = split_brackets(header)[0]
    return identifier(re.split(r"[(\[]", title)[0])


class Matcher:
    """Decides what each column of a table is read as: the surest match that the rest of the table allows.

    `idle` are columns of the schema that are not to be read this time, and `reserved` are the names that the question
    uses as resources. `pointed_to` gives, by index, columns whose meaning is already fixed, such as those of a history.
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
        """Return the Column for cells that the user has named `text`, in [columns] or [defaults]."""
        column = self._as_resource(header, cells)
        match = next((match for match in self.schema.matches(text) if match.certainty == Certainty.SPELT), None)
        if match and self._may_take(match, plain_title(text)):
            unit = next((m.unit for m in column.matches if m.certainty == Certainty.SPELT), column.unit)
            return _read_as(column, Match(match.spec, Certainty.GIVEN, 0, _unit_in_brackets(match.spec, unit)))
        return replace(column, name=plain_title(text), certainty=Certainty.GIVEN, matches=self.schema.matches(text))

    def columns(
        self,
        source: str,
        headers: list[str],
        cells: list[Cells],
        mapping: Mapping[str, str],
        defaults: list[Column],
        declared: Mapping[str, Declared] = MappingProxyType({}),
    ) -> list[Column]:
        """Return a Column for each header. `mapping` is [columns], whose entries override any other header."""
        columns = [self._as_resource(header, column_cells) for header, column_cells in zip(headers, cells, strict=True)]
        mapped_names = {self.mapped_name(key, headers) for key in mapping}
        for index, column in enumerate(columns):
            if column.header in declared and column.header not in mapped_names:
                columns[index] = self._as_declared(column, declared[column.header])
        for index, spec in self._pointed_to.items():
            unit = _unit_in_brackets(spec, columns[index].unit)
            columns[index] = _read_as(columns[index], Match(spec, Certainty.GIVEN, 0, unit))
        for key, wanted in mapping.items():
            if wanted:
                index = find_header(headers, wanted, f"[columns] {key}", source)
                mapped = self.named(key, headers[index], cells[index])
                if columns[index].certainty == Certainty.GIVEN and columns[index].name != mapped.name:
                    text = f'[columns] takes "{wanted}" for both {columns[index].name} and {mapped.name}. Keep one.'
                    raise InputError(text, "bad-key")
                columns[index] = mapped
        offers = {}
        for index, column in enumerate(columns):
            if column.certainty != Certainty.GIVEN:
                offers[index] = [
                    match for match in self._offers(column, columns) if match.spec.name not in mapped_names
                ]
                if self._name_of(column) in mapped_names:
                    columns[index] = left_out(column)
                    offers[index] = []
        return _one_for_each_spec(self._accepted(columns, offers, defaults), columns, self.schema.with_role("name")[:1])

    def mapped_name(self, key: str, headers: list[str]) -> str:
        """Return the column that a key of [columns] means.

        An unknown key makes its column a resource, so one that looks like a misspelling is an error.
        """
        name = self.schema.name_of(key)
        is_known = name in self.schema.specs or name in map(plain_title, headers)
        meant = None if is_known else self.schema.misspelling_of(name, cutoff=0.75)
        if meant:
            raise InputError(f'Unknown key in [columns] "{key}". Did you mean "{meant}"?', "unknown-name")
        return name

    def _as_resource(self, header: str, cells: Cells) -> Column:
        return Column(
            header, cells, plain_title(header), split_brackets(header)[1], matches=self.schema.matches(header)
        )

    def _as_declared(self, column: Column, declared: Declared) -> Column:
        """The column with its declared meaning. If only other measures read it, it keeps its matches."""
        spec, unit, _ = declared
        column = replace(column, unit=unit or column.unit, is_unit_given=bool(unit), certainty=Certainty.GIVEN)
        if spec is None:
            return replace(column, matches=())
        return column if spec.name in self._idle else replace(column, name=spec.name, spec=spec)

    def _name_of(self, column: Column) -> str:
        spelt = (m for m in column.matches if m.certainty == Certainty.SPELT and self._may_take(m, column.name))
        return next((match.spec.name for match in spelt), column.name)

    def _may_take(self, match: Match, resource_name: str) -> bool:
        is_firm = match.spec.is_firm and match.certainty == Certainty.SPELT
        return is_firm or not (match.spec.name in self._idle or resource_name in self._reserved)

    def _offers(self, column: Column, columns: list[Column]) -> Iterator[Match]:
        """Yield the matches of a column that the question and the column's own cells allow."""
        for match in column.matches:
            spec = match.spec
            if match.certainty > Certainty.GUESSED or not self._may_take(match, column.name):
                continue
            is_firm = spec.is_firm and match.certainty == Certainty.SPELT
            if is_firm or (_cells_fit(match, column) and not _is_a_parameter(columns, column.name)):
                yield match

    @staticmethod
    def _accepted(columns: list[Column], offers: dict[int, list[Match]], defaults: list[Column]) -> list[Column]:
        """Read each column as its first offer. If that spec refuses it, try its next offer, until none is refused."""
        while True:
            read = [_read_as(c, offers[i][0]) if offers.get(i) else c for i, c in enumerate(columns)]
            everything = [*read, *defaults]
            refused = [i for i, matches in offers.items() if matches and not _is_accepted(read[i], everything)]
            if not refused:
                return read
            for index in refused:
                offers[index].pop(0)


def _is_accepted(column: Column, columns: list[Column]) -> bool:
    spec = column.spec
    assert spec is not None
    if spec.is_firm and column.certainty == Certainty.SPELT:
        return True
    rivals = (rival for rival in columns if rival.spec is spec and not rival.is_default)
    is_outranked = any(rival.certainty < column.certainty for rival in rivals)
    if is_outranked and (spec.is_firm or spec.role != "source"):
        return False
    return spec.accepts is None or spec.accepts(column, columns)


def _cells_fit(match: Match, column: Column) -> bool:
    """Whether a column's cells and unit suit the known column that its header matches."""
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
    # A column that is read only beside certain others is recognised by those, whatever its cells hold.
    return bool(column.has_number.any() or (spec.accepts and spec.role != "source" and column.filled.any()))


def _is_a_parameter(columns: list[Column], name: str) -> bool:
    return name != IN_FORMULAS and is_named_in_a_formula(columns, name)


def is_named_in_a_formula(columns: list[Column], name: str) -> bool:
    """Whether any cell holds a formula in n that uses this name."""
    in_formula = re.compile(rf"(?im)^(?=.*\bn\b)(?=.*[*/+-]).*\b{re.escape(name)}\b")
    texts = (column.cells.text for column in columns if not column.could_be(Certainty.SPELT) or column.name == name)
    return any(name in text.lower() and in_formula.search(text) for text in texts)


def _one_for_each_spec(read: list[Column], as_resources: list[Column], names: list[str]) -> list[Column]:
    """Choose among columns that are read as the same known column.

    The best column of names is kept, and rival guesses are dropped. All sources of failure data are kept, to be checked
    against each other.
    """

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
    """Return the column marked as not read, either as a known column or as a resource."""
    return replace(column, name="", unit="", spec=None)
