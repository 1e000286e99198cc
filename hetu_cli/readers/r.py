"""R's rds and RData files. They are parsed as data: no function or promise in them is run."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObjectType, parse_data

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
from hetu_cli.readers.limits import check_expansion
from hetu_cli.readers.table import Detected, Request, Table, respelt

_IN_A_DAY = {"secs": SECONDS_IN_A_DAY, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_NUMBERS = (RObjectType.INT, RObjectType.REAL)


@dataclass
class _Decoder:
    """A string may say how it is encoded; otherwise the file may."""

    encoding: str | None
    guessed: bool = False

    def strings(self, vector: Any) -> list[str]:
        """A missing string is empty."""
        if vector is None:
            return []
        if vector.info.type in _NUMBERS:
            return [
                "" if np.isnan(each) else number_label(each) for each in _floats(vector).tolist()
            ]
        return [self.text(each) for each in vector.value] if vector.value else []

    def text(self, string: Any) -> str:
        raw: bytes = string.value or b""
        if string.info.gp & CharFlags.LATIN1:
            return raw.decode(FALLBACK, "replace")
        try:
            marked = string.info.gp & (CharFlags.UTF8 | CharFlags.ASCII)
            return raw.decode("utf-8" if marked else self.encoding or "utf-8")
        except (UnicodeError, LookupError):
            try:
                return raw.decode()
            except UnicodeError:
                self.guessed = True
                return raw.decode(FALLBACK, "replace")

    def attribute(self, value: Any, name: str) -> list[str]:
        found = _attributes(value).get(name)
        is_text = found is not None and found.info.type in (RObjectType.STR, *_NUMBERS)
        return self.strings(found) if is_text else []


def read(source: Source, options: Data, request: Request) -> Table:
    try:
        return _read(source, options, request)
    except HetuError:
        raise
    except Exception as error:  # the parser raises whatever a damaged file happens to break
        reraise_if_out_of_memory(error)
        if isinstance(error, RecursionError | KeyError) or "RObjectType" in str(error):
            raise DataError(
                f"{source.path} is damaged, or holds an R object that cannot be read "
                f"({error!s:.80}).\nSave the data frame by itself, with saveRDS()."
            ) from None
        raise damaged(source, "R", error) from None


def _read(source: Source, options: Data, request: Request) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = parse_data(source.read(), altrep_constructor_dict=_compact_forms(source))
    decoder = _Decoder(options.encoding or parsed.extra.encoding)
    frames = dict(_frames(parsed.object, "", decoder))
    if not frames:
        raise DataError(
            f"{source.path} holds no data frame.\nSave one, with saveRDS(as.data.frame(x), FILE)."
        )
    headers = {name: decoder.attribute(frame, "names") for name, frame in frames.items()}
    given = None if list(frames) == [""] else options.object
    chosen = choose(headers, given, "data.object", request, source)
    frame, header = frames[chosen], headers[chosen]
    places, size = request.match(header), _rows_in(frame)
    variables = {}
    for name, place in places.items():
        variable = _variable(_resolved(frame.value[place]), decoder)
        if variable is None or len(variable.array) != size:
            reason = f"the column {quoted(name)} is a list or a matrix, not one value for each row"
            if name in request.names:
                raise DataError(f"{reason}.\nConvert it before the analysis.")
            request.unreadable[name] = reason
            variable = Variable(pa.nulls(size))
        variables[name] = variable
    matched = respelt(places, header)
    detected = Detected("r", source.compression, matched_columns=matched, object=chosen or None)
    table = labelled_table(variables, size, Converter(options, request), detected)
    table.notices.extend(guessed_encoding(table.columns) if decoder.guessed else [])
    return table


def _compact_forms(source: Source) -> dict[bytes, Any]:
    """R stores 1:n as three numbers, and as.character(x) as x until the strings are wanted."""
    total = 0

    def limited(name: bytes) -> Any:
        def expand(state: Any) -> Any:
            nonlocal total
            total += 8 * int(state.value[0])
            check_expansion(source, total)
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    sequences = {name: limited(name) for name in (b"compact_intseq", b"compact_realseq")}
    as_it_is = DEFAULT_ALTREP_MAP[b"wrap_real"]
    return {**DEFAULT_ALTREP_MAP, **sequences, b"deferred_string": as_it_is, b"wrap_list": as_it_is}


def _resolved(value: Any) -> Any:
    return value.referenced_object if value.info.type == RObjectType.REF else value


def _pairs(pairs: Any) -> Iterator[tuple[str, Any]]:
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        tag = _resolved(pairs.tag).value.value if pairs.tag else b""
        yield tag.decode(errors="replace"), _resolved(pairs.value[0])
        pairs = pairs.value[1]


def _attributes(value: Any) -> dict[str, Any]:
    return dict(_pairs(value.attributes))


def _frames(value: Any, name: str, decoder: _Decoder) -> Iterator[tuple[str, Any]]:
    """The data frames of a workspace, and those in plain lists, as `study$data`."""
    if value.info.type == RObjectType.LIST and not name:
        for own, each in _pairs(value):
            yield from _frames(each, own, decoder)
    elif value.info.type == RObjectType.VEC:
        classes = decoder.attribute(value, "class")
        if "data.frame" in classes:
            yield name, value
        elif not classes:
            names = decoder.attribute(value, "names") or [""] * len(value.value)
            for place, (own, each) in enumerate(zip(names, value.value, strict=True), 1):
                yield from _frames(each, f"{name}{'$' * bool(name)}{own or place}", decoder)


def _rows_in(frame: Any) -> int:
    """Row names that only count the rows are stored as NA and that count."""
    names = _attributes(frame).get("row.names")
    if names is None:
        return len(frame.value[0].value) if frame.value else 0
    numbers = _floats(names) if names.info.type in _NUMBERS and len(names.value) == 2 else [0]
    return abs(int(numbers[1])) if np.isnan(numbers[0]) else len(names.value)


def _floats(vector: Any) -> Floats:
    with np.errstate(invalid="ignore"):  # NA is a signalling NaN
        values = np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)
        return np.where(np.isnan(values), np.nan, values)


def _variable(vector: Any, decoder: _Decoder) -> Variable | None:
    kind, attributes = vector.info.type, _attributes(vector)
    classes = decoder.attribute(vector, "class")
    title = next(iter(decoder.attribute(vector, "label")), None)
    labels: dict[Any, str] = {}
    if (coded := attributes.get("labels")) is not None and "names" in _attributes(coded):
        codes = _floats(coded).tolist() if coded.info.type in _NUMBERS else decoder.strings(coded)
        labels = dict(zip(codes, decoder.attribute(coded, "names"), strict=True))
    if kind == RObjectType.STR:
        missing = set(decoder.attribute(vector, "na_values"))
        texts = ["" if text in missing else text for text in decoder.strings(vector)]
        return Variable(from_texts(texts), title, labels)
    if kind not in (*_NUMBERS, RObjectType.LGL):
        return None
    if "integer64" in classes:
        whole = np.asarray(vector.value).view(np.int64)
        return Variable(only(from_numpy(whole), whole != np.iinfo(np.int64).min), title)
    values = _floats(vector)
    if kind == RObjectType.LGL:
        return Variable(only(from_numpy(values == 1), ~np.isnan(values)), title)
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
        values[np.isin(values, _floats(attributes["na_values"]))] = np.nan
    if "na_range" in attributes:
        low, high = _floats(attributes["na_range"])
        values[(low <= values) & (values <= high)] = np.nan
    return Variable(from_numpy(values), title, labels)


def _on_the_clock(seconds: Floats, zone: str) -> Floats:
    """Without a zone, R would use that of whoever opens the file; here it is UTC."""
    if zone in ("", "UTC", "GMT"):
        return seconds
    whole = np.floor(np.nan_to_num(seconds).clip(-1e11, 1e11)).astype(np.int64)
    local = pc.local_timestamp(pc.cast(from_numpy(whole), pa.timestamp("s", zone)))
    return seconds + (as_floats(pc.cast(local, pa.int64())) - whole)
