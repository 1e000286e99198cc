"""A warning, as any stage may give it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning. Its code is stable; its message says what to do."""

    code: str
    message: str
    outcome: str | None = None
    stratum: str | None = None
