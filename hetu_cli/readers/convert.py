"""From an Arrow array to a column: what is a number, what is a label, and what is missing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Bools, Floats, Ints, blocks
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, listed, quoted
from hetu_cli.language.columns import MISSING, Categories, Column, as_categories
from hetu_cli.notices import Notice
from hetu_cli.readers.stored_types import simplified, value_type
from hetu_cli.readers.table import Request, row_number
from hetu_cli.readers.text.numerals import as_floats, mark_votes, read_numbers, widen_single

TRUTH = {"true": 1.0, "false": 0.0}
YES_NO = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0, "t": 1.0, "f": 0.0}

_FEW = 127  # labels whose codes fit one byte
_WITH_UNIT = r"^[<>~≤≥=]*\s*-?[0-9][0-9.,]*(\s+[^0-9]{1,10}|[^0-9]{2,10})?$"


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

    def column(self, name: str, array: Any) -> Column:
        try:
            return self._column(name, array)
        except DataError as error:
            if name in self.request.names:
                raise
            self.request.unreadable[name] = str(error).partition(".\n")[0]
            return np.full(len(array), np.nan)

    def _column(self, name: str, given: Any) -> Column:
        as_labels = name in self.request.labels
        try:
            array = simplified(given)
            kind = value_type(array.type)
            if pa.types.is_boolean(kind):
                codes = np.nan_to_num(as_floats(pc.cast(array, kind)), nan=-1).astype(np.int8)
                return Categories(codes, ["False", "True"], np.array([0.0, 1.0]), True)
            if is_number(kind) and not as_labels:
                return self.numbers(array)
            if is_number(kind) and (numbers := self._numbered_labels(array)) is not None:
                return numbers
            return self._text(name, array, as_labels)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise DataError(
                f"the column {quoted(name)} holds {given.type}, which is neither numbers nor "
                "text.\nConvert it before the analysis."
            ) from None

    def numbers(self, array: Any) -> Floats:
        """A numeric Arrow array as float64, with the user's missing codes applied."""
        if pa.types.is_dictionary(array.type):
            array = pc.cast(array, array.type.value_type)
        if pa.types.is_decimal(array.type):
            array = pc.cast(array, pa.string())  # the direct cast is not correctly rounded
        values = as_floats(array)
        if pa.types.is_float32(array.type):
            values = np.concatenate([[], *(widen_single(values[b]) for b in blocks(len(values)))])
        codes = self._missing_numbers()
        return np.where(np.isin(values, codes), np.nan, values) if len(codes) else values

    def notices(self) -> list[Notice]:
        found = []
        if self._na_labels:
            message = (
                f"{listed(self._na_labels, quote=False)} stands among text, so it counts as a "
                "label, except where a number is needed. If it means missing, list it under "
                "data.na_values."
            )
            found.append(Notice("na_label", message))
        if self._merged:
            message = (
                "Labels that differ only in letter case or width were read as one: "
                f"{listed(self._merged, quote=False)}. If they are different groups, rename one."
            )
            found.append(Notice("labels_merged", message))
        return found

    def _numbered_labels(self, array: Any) -> Column | None:
        """None for whole numbers, such as identifiers, that would merge as float64."""
        if not pa.types.is_integer(array.type):
            return self.numbers(array)
        codes, distinct = _dictionary(array)
        values = self.numbers(distinct)
        if np.fmax.reduce(np.abs(values), initial=0) >= 2.0**53:
            return None
        if len(values) >= _FEW:
            return np.append(values, np.nan)[codes]
        labelled = as_categories(values)
        return replace(labelled, codes=np.append(labelled.codes, -1).astype(np.int8)[codes])

    def _missing_numbers(self) -> Floats:
        if not self.options.na_values:
            return np.empty(0)
        texts = pa.array(self.options.na_values, pa.string())
        codes = read_numbers(texts, ".")
        return np.where(np.isnan(codes), read_numbers(texts, ","), codes)

    def _text(self, name: str, array: Any, as_labels: bool) -> Column:
        codes, texts = _encode(array)
        counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
        absent = _among(texts, ["", *map(str.strip, self.options.na_values)]) | (counts == 0)
        marker = _among(texts, MISSING if as_labels else [*MISSING, "None"]) & ~absent
        candidates = pc.if_else(pa.array(absent | marker), None, texts)
        values = self._values(name, candidates, codes, as_labels)
        absent |= np.isin(values, self._missing_numbers())

        is_value = ~np.isnan(values) & ~absent
        words = ~(is_value | absent | marker)
        numeric = counts[is_value].sum() >= counts[words].sum() or is_value.sum() > 4 * words.sum()
        if not is_value.any() and words.any():
            truth = _truth_values(texts, words)
            values, numeric = truth if truth is not None else (values, False)
            words &= not numeric
            with_unit = pc.match_substring_regex(texts.filter(pa.array(words)), _WITH_UNIT)
            numeric |= words.sum() > 20 and pc.mean(with_unit).as_py() > 0.9
        if not words.any() and not as_labels:
            return np.append(np.where(absent | marker, np.nan, values), np.nan)[codes]
        if not words.any() or numeric:
            absent |= marker
        elif marker.any():
            self._na_labels.append(f"{quoted(texts[int(marker.argmax())].as_py())} in {name}")

        spelling = self._one_spelling(name, texts, counts, absent)
        kept = np.flatnonzero((spelling == np.arange(len(texts))) & ~absent)
        recode = np.where(absent, -1, np.searchsorted(kept, spelling))
        recode = np.append(recode, -1).astype(np.int8 if len(kept) < _FEW else np.int32)
        return Categories(recode[codes], texts.take(kept).to_pylist(), values[kept], bool(numeric))

    def _values(self, name: str, texts: Any, codes: Ints, as_labels: bool) -> Floats:
        """Each distinct text as a number, once the decimal mark is settled."""
        mark = self.options.decimal or self.evident or (None if self.delimiter == ";" else ".")
        if mark == "." or not pc.any(pc.match_substring(texts, ".")).as_py():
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
        elif "$" in example or "£" in example:
            mark = self.evident or "."
        elif "," in example:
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
        """For each text, the commonest of those that differ from it only in case."""
        folded = pc.utf8_lower(pc.utf8_normalize(texts, "NFKC")).dictionary_encode()
        group = folded.indices.to_numpy()
        spelling = np.arange(len(texts))
        shared = np.flatnonzero((np.bincount(group, ~absent)[group] > 1) & ~absent)
        ranked = sorted(zip(-counts[shared], texts.take(shared).to_pylist(), shared, strict=True))
        first: dict[int, tuple[str, Any]] = {}
        for _, text, place in ranked:
            chosen, spelling[place] = first.setdefault(group[place], (text, place))
            if chosen != text:
                self._merged.append(f"{quoted(chosen)} and {quoted(text)} in {name}")
        return spelling


def is_number(kind: pa.DataType) -> bool:
    checks = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null
    return any(check(value_type(kind)) for check in checks)


def _dictionary(array: Any) -> tuple[Ints, Any]:
    """Each row's place among the distinct values, with -1 for null; and those values."""
    array = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    if isinstance(array, pa.ChunkedArray):
        array = array.unify_dictionaries().combine_chunks()
    return pc.cast(array.indices, pa.int32()).fill_null(-1).to_numpy(), array.dictionary


def _encode(array: Any) -> tuple[Ints, Any]:
    """The same for texts, once their surrounding spaces are trimmed."""
    plain = pa.types.is_dictionary(array.type) or pa.types.is_string(array.type)
    codes, texts = _dictionary(array if plain else pc.cast(array, pa.large_string()))
    texts = pc.cast(texts, pa.large_string()).fill_null("")
    trimmed = pc.utf8_trim_whitespace(texts).dictionary_encode()
    return np.append(trimmed.indices.to_numpy(), np.int32(-1))[codes], trimmed.dictionary


def _among(texts: Any, options: list[str]) -> Bools:
    found: Bools = pc.is_in(texts, pa.array(options, texts.type)).to_numpy(zero_copy_only=False)
    return found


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
