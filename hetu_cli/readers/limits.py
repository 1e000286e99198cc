"""How much a file may hold. Each limit is checked before the memory is taken."""

from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source

# Each is an amount that any file may hold, or so many for each of its bytes, whichever is more.
MOST_BYTES, MOST_TIMES = 500 * 10**6, 200
MOST_VALUES, VALUES_IN_A_BYTE = 50 * 10**6, 20
MOST_STRINGS, STRINGS_IN_A_BYTE = 20 * 10**6, 5
MOST_CELLS, CELLS_IN_A_BYTE = 20 * 10**6, 1

EXCEL_ROWS = 2**20

_EXPORT = "If it really holds that much, save the table as plain CSV."


def check_expansion(source: Source, size: int) -> None:
    if size > (limit := _allowed(source, MOST_BYTES, MOST_TIMES)):
        raise DataError(
            f"{source.path} expands to over {limit // 10**6:,} MB; the limit is "
            f"{MOST_BYTES // 10**6} MB or {MOST_TIMES} times a file's size, whichever is more.\n"
            "If it really holds that much, unpack it, or save it as CSV or Parquet."
        )


def check_values(source: Source, rows: int, columns: int) -> None:
    if rows * columns > _allowed(source, MOST_VALUES, VALUES_IN_A_BYTE):
        raise DataError(
            f"{source.path} expands to {rows * columns:,} values in the columns to be read; the "
            f"limit is {MOST_VALUES:,} or {VALUES_IN_A_BYTE} for each byte of a file, whichever is "
            f"more.\n{_EXPORT}"
        )


def check_strings(source: Source, count: int) -> None:
    if count > (limit := _allowed(source, MOST_STRINGS, STRINGS_IN_A_BYTE)):
        raise DataError(
            f"{source.path} expands to over {limit:,} strings, where any other object counts as "
            f"ten; the limit is {MOST_STRINGS:,} or {STRINGS_IN_A_BYTE} for each byte of a file, "
            "whichever is more.\nSave the data frame by itself, with only the columns needed."
        )


def check_cells(source: Source, count: int) -> None:
    if count > (limit := _allowed(source, MOST_CELLS, CELLS_IN_A_BYTE)):
        raise DataError(
            f"a sheet of {source.path} expands to over {limit:,} cells; the limit is "
            f"{MOST_CELLS:,} or {CELLS_IN_A_BYTE} for each byte of a file, whichever is more.\n"
            f"Delete any cells that were filled in beyond the table. {_EXPORT}"
        )


def check_rows(source: Source, count: int) -> None:
    if count > EXCEL_ROWS:
        raise DataError(
            f"a sheet of {source.path} has more rows than the limit of xlsx, {EXCEL_ROWS:,}.\n"
            f"{_EXPORT}"
        )


def check_span(source: Source, at_once: int, in_all: int) -> None:
    """Empty cells count too, which take less time, but as much memory while they are held."""
    limit = (
        MOST_CELLS if at_once > MOST_CELLS else 10 * _allowed(source, MOST_CELLS, CELLS_IN_A_BYTE)
    )
    if max(at_once, in_all) > limit:
        raise DataError(
            f"a sheet of {source.path} spans more than the limit, {limit:,} cells with the empty "
            f"ones.\nDelete the stray cells far from the table. {_EXPORT}"
        )


def check_text(source: Source, at_once: int, in_all: int) -> None:
    limit = MOST_BYTES if at_once > MOST_BYTES else _allowed(source, MOST_BYTES, MOST_TIMES)
    if max(at_once, in_all) > limit:
        raise DataError(
            f"a sheet of {source.path} repeats long text beyond the limit, {limit // 10**6:,} MB."
            "\nDelete the text that the analysis does not need."
        )


def _allowed(source: Source, least: int, in_a_byte: int) -> int:
    return max(least, in_a_byte * (source.packed_size or source.size))
