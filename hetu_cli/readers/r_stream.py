"""The integers, numbers and strings of an R file, in its binary and its ASCII spelling."""

import codecs
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

NA_INTEGER = -(2**31)

String = tuple[int, bytes | None]  # its flags, which may name an encoding; None is NA


@dataclass
class Stream(ABC):
    content: bytes
    place: int

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def text(self, length: int) -> bytes: ...

    @abstractmethod
    def numbers(self, kind: str, count: int) -> np.ndarray:
        """`kind` is numpy's i4 or f8."""

    @abstractmethod
    def skip(self, count: int, width: int) -> None:
        """Pass over numbers that take `width` bytes each in memory."""

    def string(self, flags: int) -> String:
        length = self.integer()
        return flags, None if length < 0 else self.text(length)

    def strings(self, count: int) -> Iterator[String]:
        return (self.string(self.integer()) for _ in range(count))

    def skip_strings(self, count: int) -> None:
        for _ in self.strings(count):
            pass


@dataclass
class _Binary(Stream):
    order: str

    def integer(self) -> int:
        self.place += 4
        return struct.unpack_from(f"{self.order}i", self.content, self.place - 4)[0]

    def text(self, length: int) -> bytes:
        self.skip(length, 1)
        return self.content[self.place - length : self.place]

    def numbers(self, kind: str, count: int) -> np.ndarray:
        return np.frombuffer(self.content, self.order + kind, count, self.place).astype(kind)

    def skip(self, count: int, width: int) -> None:
        self.place += count * width
        if count < 0 or self.place > len(self.content):
            raise EOFError

    def strings(self, count: int) -> Iterator[String]:
        """As the general way, at a third of its cost."""
        unpack = struct.Struct(f"{self.order}ii").unpack_from
        content, place = self.content, self.place
        for _ in range(count):
            flags, length = unpack(content, place)
            place += 8 + length if length > 0 else 8
            yield flags, None if length < 0 else content[place - length : place]
        self.skip(place - self.place, 1)


class _Ascii(Stream):
    """A value on each line."""

    def integer(self) -> int:
        line = self._line()
        return NA_INTEGER if line == b"NA" else int(line)

    def text(self, length: int) -> bytes:
        escaped = re.sub(rb"\\(.)", lambda pair: b"?" if pair[1] == b"?" else pair[0], self._line())
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")

    def numbers(self, kind: str, count: int) -> np.ndarray:
        read = self.integer if kind == "i4" else self._double
        return np.fromiter((read() for _ in range(count)), kind, count)

    def skip(self, count: int, width: int) -> None:
        for _ in range(count):
            self._line()

    def _double(self) -> float:
        line = self._line().decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def _line(self) -> bytes:
        start, self.place = self.place, self.content.find(b"\n", self.place) + 1
        if not self.place:
            raise EOFError
        return self.content[start : self.place].rstrip(b"\r\n")


def open_stream(content: bytes) -> Stream:
    """Just after the letter that names the spelling, which a workspace has on its second line."""
    start = content.index(b"\n") + 1 if content.startswith(b"RD") else 0
    letter, place = content[start : start + 1], content.index(b"\n", start) + 1
    if letter == b"A":
        return _Ascii(content, place)
    return _Binary(content, place, ">" if content[place] == 0 else "<")
