"""R's rds and RData files. They are parsed as data: no function or promise in them is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Floats
from hetu_cli.config.data import Data
from hetu_cli.decoding import FALLBACK
from hetu_cli.errors import DataError, HetuError, quoted
from hetu_cli.language.columns import number_label
from hetu_cli.language.dates import SECONDS_IN_A_DAY
from hetu_cli.readers.arrow import as_floats, from_codes, from_numpy, from_texts, only
from hetu_cli.readers.choice import choose
from hetu_cli.readers.convert import Converter, guessed_encoding
from hetu_cli.readers.files import Source, damaged, reraise_if_out_of_memory
from hetu_cli.readers.labelled import Variable, date_array, labelled_table
from hetu_cli.readers.limits import check_values
from hetu_cli.readers.r_objects import RObject, parse
from hetu_cli.readers.r_stream import String
from hetu_cli.readers.table import Detected, Request, Table, respelt

_IN_A_DAY = {"secs": SECONDS_IN_A_DAY, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_LATIN1, _UTF8, _ASCII = 1 << 14, 1 << 15, 1 << 18  # a string's flags
_FIXED_ZONE = re.compile(r"(?:[A-Za-z]{3,}|<.+>)([+-]?)(\d\d?)(?::(\d\d))?")


class _Unusable(Exception):
    """What keeps one column from being read."""


@dataclass
class _Decoder:
    """A string may say how it is encoded; otherwise the file may."""

    encoding: str | None
    guessed: bool = False

    def strings(self, vector: RObject | None) -> list[str]:
        """A missing string is empty."""
        if vector is None or vector.kind not in ("number", "character"):
            return []
        if vector.kind == "number":
            return [
                "" if np.isnan(each) else number_label(each) for each in vector.floats().tolist()
            ]
        codes, distinct = vector.read()
        texts = list(map(self.text, distinct))
        return [texts[code] for code in codes.tolist()]

    def text(self, string: String) -> str:
        flags, raw = string[0], string[1] or b""
        if flags & _LATIN1:
            return raw.decode(FALLBACK, "replace")
        try:
            return raw.decode("utf-8" if flags & (_UTF8 | _ASCII) else self.encoding or "utf-8")
        except (UnicodeError, LookupError):
            try:
                return raw.decode()
            except UnicodeError:
                self.guessed = True
                return raw.decode(FALLBACK, "replace")

    def attribute(self, value: RObject, name: str) -> list[str]:
        return self.strings(value.attributes.get(name))


def read(source: Source, options: Data, request: Request) -> Table:
    try:
        return _read(source, options, request)
    except HetuError:
        raise
    except Exception as error:  # a damaged file breaks whatever it happens to
        reraise_if_out_of_memory(error)
        if isinstance(error, RecursionError | NotImplementedError):
            raise DataError(
                f"{source.path} is damaged, or holds an R object that cannot be read "
                f"({error!s:.80}).\nSave the data frame by itself, with saveRDS()."
            ) from None
        raise damaged(source, "R", error) from None


def _read(source: Source, options: Data, request: Request) -> Table:
    whole, encoding = parse(source)
    decoder = _Decoder(options.encoding or encoding)
    frames = dict(_frames(whole, "", decoder))
    if not frames:
        raise DataError(
            f"{source.path} holds no data frame.\nSave one, with saveRDS(as.data.frame(x), FILE)."
        )
    headers = {name: decoder.attribute(frame, "names") for name, frame in frames.items()}
    given = None if list(frames) == [""] else options.object
    chosen = choose(headers, given, "data.object", request, source)
    frame, header = frames[chosen], headers[chosen]
    places, size, vectors = request.match(header), _rows_in(frame), frame.read()
    check_values(source, size, len(places))
    variables = {}
    for name, place in places.items():
        try:
            variables[name] = _variable(vectors[place], size, decoder)
        except _Unusable as fault:
            reason = f"the column {quoted(name)} {fault}"
            if name in request.names:
                raise DataError(f"{reason}.\nConvert it before the analysis.") from None
            request.unreadable[name] = reason
            variables[name] = Variable(pa.nulls(size))
    matched = respelt(places, header)
    detected = Detected("r", source.compression, matched_columns=matched, object=chosen or None)
    table = labelled_table(variables, size, Converter(options, request), detected)
    table.notices.extend(guessed_encoding(table.columns) if decoder.guessed else [])
    return table


def _frames(value: RObject, name: str, decoder: _Decoder) -> Iterator[tuple[str, RObject]]:
    """The data frames of a workspace, and those in plain lists, as `study$data`."""
    if value.kind == "pairs" and not name:
        for own, each in value.read():
            yield from _frames(each, own, decoder)
    elif value.kind == "list":
        classes = decoder.attribute(value, "class")
        if "data.frame" in classes:
            yield name, value
        elif not classes:
            names = decoder.attribute(value, "names") or [""] * value.size
            for place, (own, each) in enumerate(zip(names, value.read(), strict=True), 1):
                yield from _frames(each, f"{name}{'$' * bool(name)}{own or place}", decoder)


def _rows_in(frame: RObject) -> int:
    """Row names that only count the rows are stored as NA and that count."""
    names = frame.attributes.get("row.names")
    if names is None:
        return frame.read()[0].size if frame.size else 0
    numbers = names.floats() if names.kind == "number" and names.size == 2 else np.zeros(2)
    return abs(int(numbers[1])) if np.isnan(numbers[0]) else names.size


def _variable(vector: RObject, size: int, decoder: _Decoder) -> Variable:
    if vector.kind not in ("logical", "number", "character") or vector.size != size:
        raise _Unusable("is a list or a matrix, not one value for each row")
    attributes, classes = vector.attributes, decoder.attribute(vector, "class")
    title = next(iter(decoder.attribute(vector, "label")), None)
    labels: dict[Any, str] = {}
    if (coded := attributes.get("labels")) is not None and "names" in coded.attributes:
        codes = coded.floats().tolist() if coded.kind == "number" else decoder.strings(coded)
        labels = dict(zip(codes, decoder.attribute(coded, "names"), strict=False))
    if vector.kind == "character":
        missing, (places, distinct) = set(decoder.attribute(vector, "na_values")), vector.read()
        texts = ["" if text in missing else text for text in map(decoder.text, distinct)]
        return Variable(from_texts(texts).take(from_numpy(places)), title, labels)
    if "integer64" in classes:
        whole = vector.read().view(np.int64)
        return Variable(only(from_numpy(whole), whole != np.iinfo(np.int64).min), title)
    values = vector.floats()
    if vector.kind == "logical":
        return Variable(only(from_numpy(values != 0), ~np.isnan(values)), title)
    if "factor" in classes:
        levels = from_texts(decoder.attribute(vector, "levels"))
        array = from_codes(np.nan_to_num(values).astype(np.int32) - 1, levels, "ordered" in classes)
        return Variable(array, title, is_factor=True)
    if "Date" in classes:
        return Variable(date_array(np.floor(values)), title)
    if "POSIXct" in classes:
        zone = next(iter(decoder.attribute(vector, "tzone")), "")
        return Variable(date_array(_on_the_clock(values, zone) / SECONDS_IN_A_DAY), title)
    if "difftime" in classes:
        values = values / _IN_A_DAY[decoder.attribute(vector, "units")[0]]
    if "na_values" in attributes:  # as haven keeps SPSS's declared missing values
        values[np.isin(values, attributes["na_values"].floats())] = np.nan
    if "na_range" in attributes:
        low, high = np.sort(attributes["na_range"].floats())
        values[(low <= values) & (values <= high)] = np.nan
    return Variable(from_numpy(values), title, labels)


def _on_the_clock(seconds: Floats, zone: str) -> Floats:
    """Without a zone, R would use that of whoever opens the file; here it is UTC."""
    if zone in ("", "UTC", "GMT"):
        return seconds
    if fixed := _FIXED_ZONE.fullmatch(zone):  # as in POSIX, UTC+2 is two hours behind UTC
        behind = 3600 * int(fixed[2]) + 60 * int(fixed[3] or 0)
        return seconds + behind if fixed[1] == "-" else seconds - behind
    whole = np.floor(np.nan_to_num(seconds).clip(-1e11, 1e11)).astype(np.int64)
    try:
        local = pc.local_timestamp(pc.cast(from_numpy(whole), pa.timestamp("s", zone)))
    except pa.ArrowInvalid:
        raise _Unusable(f"has times in the zone {quoted(zone)}, which is not known here") from None
    return seconds + (as_floats(pc.cast(local, pa.int64())) - whole)
