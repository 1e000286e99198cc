"""R's serialization format. Every object is walked over, and a vector is read only if wanted.

The rdata package builds an object for every string, and stops at types that fitted models hold.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_strings, check_values
from hetu_cli.readers.r_stream import NA_INTEGER, Stream, String, open_stream

# R's numbers for its types, and for what stands in a file in place of one.
_SYMBOL, _PAIR, _ENVIRONMENT, _CALL, _STRING, _BYTECODE, _POINTER, _WEAK = 1, 2, 4, 6, 9, 21, 22, 23
_S4, _COMPACT, _SHARED_USE, _SHARED, _REFERENCE = 25, 238, 243, 244, 255
_LOGICAL, _INTEGER, _DOUBLE, _COMPLEX, _CHARACTER, _RAW = 10, 13, 14, 15, 16, 24
_LISTS, _BUILT_IN, _WITH_ATTRIBUTES = (19, 20), (7, 8), (239, 240)
_PAIRED = (_PAIR, _CALL, 3, 5, 17)  # also functions, promises and `...`
_NAMED = (247, 248, 249)  # packages and namespaces
_CONSTANTS = (0, 241, 242, 250, 251, 252, 253, 254)  # NULL, the global environment and the like
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10

_DEEPEST = 10_000  # calls; a model's formula nests once for each term
_OBJECT = 10  # what walking over an object costs, in strings


@dataclass(frozen=True, slots=True)
class RObject:
    """`read` gives a vector's numbers, its strings as codes and distinct values, or its items."""

    kind: Literal["logical", "number", "character", "list", "pairs", "other"] = "other"
    size: int = 0
    read: Callable[[], Any] = list
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    name: str = ""  # a symbol's

    def floats(self) -> Floats:
        stored = self.read()
        with np.errstate(invalid="ignore"):  # NA is a signalling NaN
            missing = stored == NA_INTEGER if stored.dtype == np.int32 else np.isnan(stored)
            return np.where(missing, np.nan, stored)


_OTHER = RObject()


def parse(source: Source) -> tuple[RObject, str | None]:
    """The file's one object, which for a workspace is pairs; and the encoding that it states."""
    stream = open_stream(source.read())
    source = replace(source, content=stream.content)  # whose size each check then has at hand
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    if version not in (2, 3):
        raise NotImplementedError(f"version {version} of the format")
    encoding = stream.text(stream.integer()).decode() if version == 3 else None
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, _DEEPEST))
    try:
        found = _Parser(source, stream).item()
    finally:
        sys.setrecursionlimit(depth)
    if stream.content[stream.place :].strip():
        raise ValueError("more follows its end")
    return found, encoding


@dataclass
class _Parser:
    source: Source
    stream: Stream
    references: list[RObject] = field(default_factory=list)
    spent: int = 0

    def item(self, flags: int | None = None) -> RObject:
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        code = flags & 255
        self._spend(_OBJECT)
        if code in _CONSTANTS:
            return _OTHER
        if code == _REFERENCE:
            return self.references[(flags >> 8 or stream.integer()) - 1]
        if code in _PAIRED:
            return self._pairs(flags)
        if code == _COMPACT:
            form, state, attributes = self.item(), self.item(), self.item()
            found = self._expanded(form.read()[0][1].name, state)
            return replace(found, attributes=dict(attributes.read()))
        if code == _SYMBOL:
            name = stream.string(stream.integer())[1] or b""
            self.references.append(RObject(name=name.decode(errors="replace")))
            return self.references[-1]
        if code in (_ENVIRONMENT, _POINTER, _WEAK, *_NAMED):
            self.references.append(_OTHER)
        found = self._body(code, flags)
        if flags & _HAS_ATTRIBUTES:
            found = replace(found, attributes=dict(self.item().read()))
        return found

    def _body(self, code: int, flags: int) -> RObject:
        stream = self.stream
        if code in (_LOGICAL, _INTEGER, _DOUBLE):
            size, start, kind = self._length(), replace(stream), "f8" if code == _DOUBLE else "i4"
            stream.skip(size, int(kind[1]))
            name: Any = "logical" if code == _LOGICAL else "number"
            return RObject(name, size, lambda: replace(start).numbers(kind, size))
        if code == _CHARACTER:
            size, start = self._length(), replace(stream)
            self._spend(size)
            stream.skip_strings(size)
            return RObject("character", size, partial(_distinct, start, size))
        if code in _LISTS:
            size = self._length()
            check_strings(self.source, self.spent + _OBJECT * size)
            return RObject("list", size, [self.item() for _ in range(size)].copy)
        if code == _COMPLEX:
            stream.skip(2 * self._length(), 8)
        elif code == _RAW:
            stream.skip(self._length(), 1)
        elif code in (_STRING, *_BUILT_IN):
            stream.string(flags)
        elif code in _NAMED:
            stream.integer()
            self._body(_CHARACTER, 0)
        elif code == _ENVIRONMENT:
            stream.integer()
            self._skip(4)
        elif code == _POINTER:
            self._skip(2)
        elif code == _BYTECODE:
            stream.integer()
            self._skip_bytecode()
        elif code not in (_WEAK, _S4):
            raise NotImplementedError(f"type {code}")
        return _OTHER

    def _pairs(self, flags: int) -> RObject:
        """A chain of names and values. Its last link may be a value too."""
        pairs, is_plain = [], flags & 255 == _PAIR
        while flags & 255 in _PAIRED:
            self._skip(bool(flags & _HAS_ATTRIBUTES))
            name = self.item().name if flags & _HAS_TAG else ""
            pairs.append((name, self.item()))
            flags = self.stream.integer()
        if (last := self.item(flags)) is not _OTHER:
            pairs.append(("", last))
        return RObject("pairs", len(pairs), pairs.copy) if is_plain else _OTHER

    def _expanded(self, form: str, state: RObject) -> RObject:
        """R stores 1:n as three numbers, and as.character(x) as x until the strings are wanted."""
        if form in ("compact_intseq", "compact_realseq"):
            count, first, step = state.floats().tolist()
            size, kind = int(count), "i4" if form == "compact_intseq" else "f8"
            return RObject("number", size, partial(self._sequence, size, first, step, kind))
        if form != "deferred_string" and not form.startswith("wrap_"):
            return _OTHER
        inner, more = (each[1] if state.kind == "pairs" else each for each in state.read()[:2])
        if form != "deferred_string":
            return inner
        return RObject("character", inner.size, partial(self._as_character, inner, more))

    def _sequence(self, count: int, first: float, step: float, kind: str) -> np.ndarray:
        check_values(self.source, count, 1)
        return np.arange(first, first + step * count, step, dtype=kind)

    def _as_character(self, vector: RObject, penalty: RObject) -> tuple[Ints, list[String]]:
        self._spend(vector.size)
        distinct, codes = np.unique(vector.floats(), return_inverse=True)
        self._spend(_OBJECT * len(distinct))
        against_powers = 99 if vector.read().dtype == np.int32 else int(penalty.read()[0])
        return codes, [(0, _as_r_shows(value, against_powers)) for value in distinct.tolist()]

    def _skip_bytecode(self) -> None:
        self._skip(1)
        for _ in range(self.stream.integer()):
            if (code := self.stream.integer()) == _BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(code)

    def _skip_constant(self, code: int) -> None:
        """Calls inside bytecode have a form of their own, in which they can share parts."""
        while code in (_PAIR, _CALL, _SHARED, *_WITH_ATTRIBUTES):
            if code == _SHARED:
                _, code = self.stream.integer(), self.stream.integer()
            self._skip(1 + (code in _WITH_ATTRIBUTES))
            self._skip_constant(self.stream.integer())
            code = self.stream.integer()
        if code == _SHARED_USE:
            self.stream.integer()
        else:
            self._skip(1)

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _length(self) -> int:
        length = self.stream.integer()
        if length == -1:  # a long vector's comes in two halves
            return (self.stream.integer() << 32) + self.stream.integer() % 2**32
        if length < 0:
            raise ValueError("a length is negative")
        return length

    def _spend(self, strings: int) -> None:
        self.spent += strings
        check_strings(self.source, self.spent)


def _distinct(start: Stream, size: int) -> tuple[Ints, list[String]]:
    places: dict[String, int] = {}
    codes = (places.setdefault(string, len(places)) for string in replace(start).strings(size))
    return np.fromiter(codes, np.int32, size), list(places)


def _as_r_shows(value: float, against_powers: int) -> bytes | None:
    """To 15 digits, and with a power of ten if that is shorter by more than R's option scipen."""
    if not np.isfinite(value):
        return None if np.isnan(value) else b"Inf" if value > 0 else b"-Inf"
    rounded = float(f"{value:.15g}") + 0.0
    is_long = abs(value) >= 1e15  # R then writes every digit, which keeps identifiers apart
    plain = f"{value:.0f}" if is_long else np.format_float_positional(rounded, trim="-")
    powered = np.format_float_scientific(rounded, trim="-")
    return (powered if len(powered) + against_powers < len(plain) else plain).encode()
