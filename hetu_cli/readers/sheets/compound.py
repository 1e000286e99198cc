"""The container of an xls file: a small file system, whose streams are chains of sectors."""

import struct

import numpy as np

from hetu_cli.arrays import Ints

BLOCK = 64  # bytes of the smallest sector
_SPECIAL = 0xFFFFFFFA  # from here on, an entry names no sector
_FREE = 0xFFFFFFFF
_ENTRY = 128


def stream_blocks(content: bytes, names: tuple[str, ...]) -> tuple[Ints, int] | None:
    """Where in the file the blocks of the first of these streams are, and its size in bytes."""
    (power,) = struct.unpack_from("<H", content, 30)
    first_entry, _, small, first_small, _, more = struct.unpack_from("<6I", content, 48)
    size = 4096 if power == 12 else 512

    def joined(sectors: Ints) -> bytes:
        return b"".join(content[(each + 1) * size : (each + 2) * size] for each in sectors.tolist())

    def blocks(sectors: Ints) -> Ints:
        return ((sectors[:, None] + 1) * (size // BLOCK) + np.arange(size // BLOCK)).ravel()

    listed = list(struct.unpack_from("<109I", content, 76))
    while more < _SPECIAL and len(listed) < len(content) // size:
        *further, more = struct.unpack_from(f"<{size // 4}I", content, (more + 1) * size)
        listed += further
    own = np.array([each for each in listed if each < _SPECIAL])[: len(content) // size]
    table = np.frombuffer(joined(own), "<u4")
    # calamine may read on past the loss of the end. What a download adds after it does no harm.
    if len(content) % size and (table[len(content) // size - 1 :][:1] != _FREE).any():
        raise EOFError("it ends inside a sector")
    entries = joined(_chain(table, first_entry))
    streams = {}
    for place in range(len(entries) - _ENTRY, -1, -_ENTRY):
        name = entries[place : place + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams[name.lower() if place else ""] = struct.unpack_from("<2I", entries, place + 116)
    if (found := next(filter(None, map(streams.get, names)), None)) is None:
        return None
    start, length = found
    if length >= small:
        return blocks(_chain(table, start))[: -(-length // BLOCK)], length
    small_table = np.frombuffer(joined(_chain(table, first_small)), "<u4")
    return blocks(_chain(table, streams[""][0]))[_chain(small_table, start)], length


def _chain(table: Ints, sector: int) -> Ints:
    following = table.tolist()
    sectors: list[int] = []
    while sector < _SPECIAL:
        if sector >= len(following) or len(sectors) > len(following):
            raise EOFError("a chain of its sectors is broken")
        sectors.append(sector)
        sector = following[sector]
    return np.array(sectors, np.intp)
