"""From an Arrow array to a column: what is a number, what is a label, and what is missing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Bools, Floats, Ints
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, listed, quoted
from hetu_cli.language.columns import (
    MISSING,
    Categories,
    Column,
    as_categories,
    has_long_numbers,
)
from hetu_cli.language.dates import literal_days
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.arrow import (
    among,
    as_codes,
    as_floats,
    as_mask,
    from_numpy,
    from_texts,
    matches,
    only,
)
from hetu_cli.readers.stored_types import (
    clock_days,
    distinct_texts,
    distinct_values,
    exact_floats,
    is_number,
    number_texts,
    simplified,
    value_type,
)
from hetu_cli.readers.table import Request, row_number
from hetu_cli.readers.text.dates import NO_DATE, read_dates, spells_numbers
from hetu_cli.readers.text.numerals import mark_votes, may_be_thousands, read_numbers

TRUTH = {"true": 1.0, "false": 0.0}
YES_NO = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0, "t": 1.0, "f": 0.0}

_FEW = 127  # labels whose codes fit one byte
_ERROR = r"^(#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|ERROR!?|NOT CALCULATED)|Err:5\d\d)$"
_WITH_UNIT = r"^[<>~≤≥=]*\s*-?[0-9][0-9.,]*(\s+[^0-9]{1,10}|[^0-9]{2,10})?$"


@dataclass(frozen=True)
class Stored:
    """The numbers and times that a file stores as such, in a column that comes as text."""

    values: Mapping[str, float]  # by the text that stands for each
    doubts_points: bool = False  # whether 1.250, among the other texts, may be 1250


@dataclass
class Converter:
    """Converts one table's columns, and collects what the user should hear about them."""

    options: Data
    request: Request
    evident: str | None = None  # shown by the file's other columns
    delimiter: str | None = None
    locate: Callable[[int], str] = row_number
    marks_used: set[str] = field(default_factory=set)
    _na_labels: list[str] = field(default_factory=list)
    _merged: list[str] = field(default_factory=list)

    def column(
        self, name: str, array: Any, as_labels: bool = False, stored: Stored | None = None
    ) -> Column:
        try:
            return self._column(name, array, as_labels or name in self.request.labels, stored)
        except DataError as error:
            if name in self.request.names:
                raise
            self.request.unreadable[name] = str(error).partition(".\n")[0]
            return np.full(len(array), np.nan)

    def takes_as_numbers(self, name: str) -> bool:
        """Whether a column of numbers needs no more than `numbers`."""
        may_be_dates = spells_numbers(self.options.date_format_of(name))
        return name not in self.request.labels and not may_be_dates

    def _column(self, name: str, given: Any, as_labels: bool, stored: Stored | None) -> Column:
        try:
            array = simplified(given)
            kind = value_type(array.type)
            if pa.types.is_boolean(kind):
                codes = as_codes(pc.cast(array, kind)).astype(np.int8)
                return Categories(codes, ["False", "True"], np.array([0.0, 1.0]), True)
            if is_number(kind) and not spells_numbers(self.options.date_format_of(name)):
                numbers = (self._numbered_labels if as_labels else self.numbers)(name, array)
                if numbers is not None:
                    return numbers
            if pa.types.is_time(value_type(given.type)):
                stored = Stored(clock_days(array))
            texts = number_texts(array) if is_number(kind) else array
            column = self._text(name, texts, as_labels, stored or Stored({}))
            is_ordered = pa.types.is_dictionary(given.type) and given.type.ordered
            if is_ordered and isinstance(column, Categories) and not column.dates:
                return replace(column, ordered=True, ranked=True)
            return column
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise DataError(
                f"the column {quoted(name)} holds {given.type}, which is neither numbers nor "
                "text.\nConvert it before the analysis."
            ) from None

    def numbers(self, name: str, array: Any) -> Floats:
        """A numeric Arrow array as float64, with the user's missing codes applied."""
        values, codes = exact_floats(array), self.missing_numbers(name)
        return np.where(np.isin(values, codes), np.nan, values) if len(codes) else values

    def notices(self) -> list[Notice]:
        found = []
        if self._na_labels:
            finding = (
                f"{listed(self._na_labels, quote=False)} stands among text, so it counts as a "
                "label, except where a number is needed."
            )
            advice = (
                "If it means missing, list it under data.na_values; if it is a real label, rename "
                "it in the file."
            )
            found.append(notice("na_label", "warning", finding, advice))
        if self._merged:
            finding = (
                "Labels that differ only in case, width or a last full stop were read as one: "
                f"{listed(self._merged, quote=False)}."
            )
            advice = "Spell them alike in the file, or rename one if they are different groups."
            found.append(notice("labels_merged", "warning", finding, advice))
        return found

    def _numbered_labels(self, name: str, array: Any) -> Column | None:
        """None for whole numbers, such as identifiers, that would merge as float64."""
        if pa.types.is_floating(value_type(array.type)) or pa.types.is_null(array.type):
            return self.numbers(name, array)
        codes, distinct = distinct_values(array)
        values = self.numbers(name, distinct)
        if has_long_numbers(values):
            return None
        if len(values) >= _FEW:
            return np.append(values, np.nan)[codes]
        labelled = as_categories(values)
        return replace(labelled, codes=np.append(labelled.codes, -1).astype(np.int8)[codes])

    def missing_numbers(self, name: str) -> Floats:
        if not (declared := self.options.missing_in(name)):
            return np.empty(0)
        texts = from_texts(declared)
        codes = read_numbers(texts, ".")
        return np.where(np.isnan(codes), read_numbers(texts, ","), codes)

    def _text(self, name: str, array: Any, as_labels: bool, stored: Stored) -> Column:
        codes, texts = distinct_texts(array)
        counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
        absent = among(texts, ["", *self.options.missing_in(name)]) | (counts == 0)
        marker = among(texts, MISSING if as_labels else [*MISSING, "None"]) & ~absent
        if (dates := self._dates(name, texts, codes, counts, absent | marker)) is not None:
            return dates
        known = np.full(len(texts), np.nan)
        if stored.values:
            known[:] = [stored.values.get(text, np.nan) for text in texts.to_pylist()]
        written = only(texts, ~(absent | marker) & np.isnan(known))
        values = self._values(name, written, codes, as_labels, stored.doubts_points)
        values = np.where(absent | np.isnan(known), values, known)
        absent |= np.isin(values, self.missing_numbers(name))

        is_value = ~np.isnan(values) & ~absent
        words = ~(is_value | absent | marker)
        numeric = counts[is_value].sum() >= counts[words].sum() or is_value.sum() > 4 * words.sum()
        if not is_value.any() and words.any():
            truth = _truth_values(texts, words)
            values, numeric = truth if truth is not None else (values, False)
            words &= not numeric
            numeric |= bool(words.sum() > 20 and matches(texts, _WITH_UNIT)[words].mean() > 0.9)
        if words.any() and matches(texts.filter(from_numpy(words)), _ERROR).all():
            numeric = True  # however many of its formulas failed
        if not words.any() and not as_labels:
            return np.append(np.where(absent | marker, np.nan, values), np.nan)[codes]
        if not words.any() or numeric:
            absent |= marker
        elif marker.any():
            self._na_labels.append(f"{quoted(texts[int(marker.argmax())].as_py())} in {name}")

        spelling = self._one_spelling(name, texts, counts, absent)
        return _categories(codes, texts, values, spelling, absent, bool(numeric))

    def _dates(
        self, name: str, texts: Any, codes: Ints, counts: Ints, absent: Bools
    ) -> Categories | None:
        """The column, if most of it is dates. Each keeps its spelling as its label."""
        spelling = self.options.date_format_of(name)
        found = read_dates(only(texts, ~absent), spelling)
        if found is None:
            return None
        declared = [literal_days(text) for text in self.options.missing_in(name)]
        absent = absent | matches(texts, NO_DATE) | np.isin(found.days, np.array(declared, float))
        others = ~(found.is_date | absent)
        if others.any() and spells_numbers(spelling) and isinstance(self.options.date_format, str):
            if found.is_date.sum() < 20 * others.sum():  # other numbers may look like dates
                return None
        elif (
            others.sum() >= found.is_date.sum() and 2 * counts[others].sum() > counts[~absent].sum()
        ):
            return None
        # 1/2/2020 and 01/02/2020 are one day, and so one stratum or cluster.
        dated = np.flatnonzero(found.days % 1 == 0)
        _, first, group = np.unique(found.days[dated], return_index=True, return_inverse=True)
        same = np.arange(len(texts))
        same[dated] = dated[first][group]
        column = _categories(codes, texts, found.days, same, absent, True)
        doubt = f"column {quoted(name)} has {found.doubt}" if found.doubt else ""
        return replace(column, dates=True, doubt=doubt)

    def _values(
        self, name: str, texts: Any, codes: Ints, as_labels: bool, in_doubt: bool
    ) -> Floats:
        """Each distinct text as a number, once the decimal mark is settled."""
        mark = self.options.decimal or self.evident or (None if self.delimiter == ";" else ".")
        if mark and self.delimiter and not (self.options.decimal or self.evident):
            mark = None if may_be_thousands(texts) else mark
        if in_doubt and not self.options.decimal:
            mark = None
        if mark == "." or not matches(texts, r"\.").any():
            try:
                return as_floats(texts)
            except pa.ArrowInvalid:
                pass
        if self.options.decimal:
            return read_numbers(texts, self.options.decimal)
        dot, comma = read_numbers(texts, "."), read_numbers(texts, ",")
        dots, commas = mark_votes(dot, comma)
        either = np.flatnonzero(np.abs(dot - np.where(np.isinf(dot), np.nan, comma)) > 0)
        example = texts[int(either[0])].as_py() if len(either) else ""
        if dots or commas:
            mark = "." if dots >= commas else ","
        elif not example:
            return dot
        elif ("$" in example and "R$" not in example) or "£" in example:
            mark = self.evident or "."
        elif "," in example or not example.lstrip("-").replace(".", "").isdigit():
            mark = self.evident
        elif mark == "," == self.delimiter:  # too little to make 1.234 a thousand in such a file
            mark = None
        if mark is not None:
            self.marks_used.add(mark)
            return dot if mark == "." else comma
        if as_labels or np.isnan(dot).sum() - texts.null_count > len(dot) / 2:
            return np.where(dot == comma, dot, np.nan)
        place = self.locate(int(np.argmax(codes == either[0])))
        raise DataError(
            f"{quoted(example)} in column {quoted(name)}, {place}, could be {dot[either[0]]:g} or "
            f'{comma[either[0]]:g}.\nSet data.decimal to "." or "," to say which mark is decimal.'
        )

    def _one_spelling(self, name: str, texts: Any, counts: Ints, absent: Bools) -> Ints:
        """For each text, the commonest of those that differ only in case or a last full stop."""
        folded = pc.utf8_lower(pc.utf8_normalize(texts, "NFKC"))
        if as_mask(pc.ends_with(folded, ".")).any():
            folded = pc.replace_substring_regex(folded, r"(\pL\pL)\.$", r"\1")
        group = as_codes(folded.dictionary_encode().indices)
        spelling = np.arange(len(texts))
        shared = np.flatnonzero((np.bincount(group, ~absent)[group] > 1) & ~absent)
        spelt = texts.take(from_numpy(shared)).to_pylist()
        ranked = sorted(zip(-counts[shared], spelt, shared, strict=True))
        first: dict[int, tuple[str, Any]] = {}
        for _, text, place in ranked:
            chosen, spelling[place] = first.setdefault(group[place], (text, place))
            if chosen != text:
                self._merged.append(f"{quoted(chosen)} and {quoted(text)} in {name}")
        return spelling


def guessed_encoding(columns: Mapping[str, Any]) -> list[Notice]:
    """For text that was read as Windows-1252 because nothing said what else it is."""
    labelled = [column for column in columns.values() if isinstance(column, Categories)]
    accented = [label for column in labelled for label in column.labels if not label.isascii()]
    finding = (
        "The file is not UTF-8 and was read as Windows-1252, which gives labels such as "
        f"{listed(accented, most=3)}."
    )
    advice = "Set data.encoding to confirm or correct that."
    return [notice("encoding_guessed", "warning", finding, advice)] if accented else []


def _categories(
    codes: Ints, texts: Any, values: Floats, spelling: Ints, absent: Bools, numeric: bool
) -> Categories:
    """`spelling` gives each text the one that stands for it."""
    kept = np.flatnonzero((spelling == np.arange(len(texts))) & ~absent)
    recode = np.where(absent, -1, np.searchsorted(kept, spelling))
    recode = np.append(recode, -1).astype(np.int8 if len(kept) < _FEW else np.int32)
    labels = texts.take(from_numpy(kept)).to_pylist()
    return Categories(recode[codes], labels, values[kept], numeric)


def _truth_values(texts: Any, words: Bools) -> tuple[Floats, bool] | None:
    """true/false are numbers. yes/no are labels, which can still serve as 1 and 0."""
    if words.sum() > 12:
        return None
    spelt = pc.utf8_lower(texts).to_pylist() if len(texts) < 100 else []
    seen = {text for text, is_word in zip(spelt, words, strict=False) if is_word}
    for meaning in (TRUTH, YES_NO):
        if seen and seen <= meaning.keys():
            return np.array([meaning.get(text, np.nan) for text in spelt]), meaning is TRUTH
    return None
