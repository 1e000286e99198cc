"""A warning, as any stage may give it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# note: handled, with nothing to do. warning: look before publishing. serious: p may be wrong.
Severity = Literal["note", "warning", "serious"]

_ORDER = {"serious": 0, "warning": 1, "note": 2}


@dataclass(frozen=True)
class Notice:
    """A warning. Its code is stable; its message says what was found, and then what to do."""

    code: str
    message: str
    outcome: str | None = None
    stratum: str | None = None
    severity: Severity = "warning"
    advice: str = ""  # the end of the message, which several strata may share
    stratified_by: str | None = None
    pooled: bool = False  # whether it is about all strata pooled, whatever the strata are called
    from_preset: bool = False  # a note that the preset alone caused, which --strict lets pass
    treated: str | None = None  # the arm that it is about, where there are several
    step: str = ""  # the next step alone, if the advice says more

    @property
    def finding(self) -> str:
        return self.message.removesuffix(self.advice).strip()


def notice(code: str, severity: Severity, finding: str, advice: str, step: str = "") -> Notice:
    return Notice(code, f"{finding} {advice}", severity=severity, advice=advice, step=step)


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda each: _ORDER[each.severity])
