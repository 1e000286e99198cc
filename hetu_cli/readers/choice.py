"""Which of a file's several tables to read: a workbook's sheets, or an R file's data frames."""

from collections.abc import Collection, Mapping, Sequence

from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import fold
from hetu_cli.readers.files import Source
from hetu_cli.readers.table import Request


def choose(
    headers: Mapping[str, Sequence[str]],
    given: str | None,
    key: str,
    request: Request,
    source: Source,
    hidden: Collection[str] = (),
) -> str:
    """The table that `key` names, or else the only one that has the config's columns."""
    if given is not None:
        return named(list(headers), given, key, source)
    if not headers:
        raise DataError(f"{source.path} holds no table.\nCheck the step that wrote it.")
    wanted = set(map(fold, request.names))
    counts = {name: len(wanted & set(map(fold, header))) for name, header in headers.items()}
    best = [name for name, count in counts.items() if count == max(counts.values())]
    best = [name for name in best if name not in hidden] or best
    if len(best) == 1 or (wanted and 0 < counts[best[0]] < len(wanted)):
        return best[0]  # if it lacks a column, its reader says which
    state = "each could be the data" if counts[best[0]] == len(wanted) else "none has the columns"
    raise ConfigError(
        f"{source.path} holds {listed(best, most=12)}, and {state}.\n"
        f"Set {key} to the one to analyse."
    )


def named(names: list[str], given: str, key: str, source: Source) -> str:
    found = [name for name in names if name == given]
    found = found or [name for name in names if fold(name) == fold(given)]
    found = found or [name for place, name in enumerate(names, 1) if str(place) == given]
    if not found:
        advice = suggestion(given, names, "tables in it") or f"Remove {key}."
        raise ConfigError(f"{key} is {quoted(given)}, which {source.path} lacks.\n{advice}")
    return found[0]
