"""Writing a column's name into an expression or formula."""

from hetu_cli.language.tokens import is_plain_name


def written(name: str) -> str:
    """A column's name as an expression has it."""
    return name if is_plain_name(name) else f"`{name}`"
