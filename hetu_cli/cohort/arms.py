"""Which rows are treated and which are controls."""

import re
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Ints
from hetu_cli.config.schema import Treatment
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import MISSING, Categories, Column, as_categories, fold
from hetu_cli.readers.convert import TRUTH, YES_NO

TREATED, CONTROL, UNKNOWN, OTHER = 0, 1, 2, 3
IN_ANOTHER_ARM = "in another treated arm"

_MEANING = TRUTH | YES_NO
_NEGATION = r"(?:not?\b|non|never\b|without|did ?n.?t|did not)\W*"
_SAYS_CONTROL = re.compile(
    rf"{_NEGATION}|un(?:treated|exposed)|.*\b(?:control|ctrl|placebo|sham|usual|standard|"
    r"comparison|comparator|reference|wait\W?list|kontroll\w*|témoin)s?\b"
)
_SAYS_TREATED = re.compile(r"yes\b|.*\b(?:treated|treatment|intervention|experimental|exposed)\b")


@dataclass(frozen=True)
class Arms:
    """The labels that were taken as treated and as control."""

    column: str
    treated: str
    control: str


def assign_arms(column: Column, setting: Treatment) -> tuple[Ints, Arms]:
    """Each row's arm, and the labels that were taken to mean them."""
    labelled = as_categories(column)
    present = labelled.present()
    words = [code for code in present if labelled.labels[code] not in MISSING]
    truth = _truth(labelled, words)
    named = [fold(label) for label in (*setting.arms, setting.control) if label]
    if truth is not None and not any(label in map(fold, MISSING) for label in named):
        present = words  # among yes and no, as among numbers, NA is missing

    treated = _named(labelled, present, setting, "treated")
    control = _named(labelled, present, setting, "control")
    shown = listed([labelled.labels[code] for code in present]) or "no values"
    if treated is None and control is None:
        if truth is None or _labels_disagree(labelled, truth, setting.column):
            raise _unclear(setting, shown, labelled, present)
        treated = [code for code in present if truth[code] == 1]
    if treated is None or control is None:
        rest = [code for code in present if code not in (treated or control or [])]
        meanings = {truth[code] if truth else _identity(labelled, code) for code in rest}
        if len(meanings) > 1:
            raise DataError(
                f"the treatment {quoted(setting.column)} has more than two arms: {shown}.\n"
                "Give both treatment.control and treatment.treated, which may list several arms. "
                "The others are dropped and counted. List a label that means missing under "
                "data.na_values."
            )
        treated, control = (
            rest if treated is None else treated,
            rest if control is None else control,
        )
    if set(treated) & set(control):
        raise ConfigError("treatment.treated and treatment.control are one label.\nChange one.")
    if not treated or not control:
        raise DataError(
            f"the treatment {quoted(setting.column)} has only {shown} in the rows that pass the "
            f"filter, so there are no {'control' if treated else 'treated'} rows.\n"
            "Check the treatment column and the filter."
        )
    arm = np.full(len(labelled.labels) + 1, UNKNOWN, dtype=np.int8)
    arm[present], arm[treated], arm[control] = OTHER, TREATED, CONTROL
    labels = labelled.labels
    return arm[labelled.codes], Arms(setting.column, labels[treated[0]], labels[control[0]])


def in_arms(column: Column, setting: Treatment) -> Bools:
    """Whether each row is in any of the treated arms that the setting lists."""
    labelled = as_categories(column)
    arms = (setting.model_copy(update={"treated": label}) for label in setting.arms)
    named = (_named(labelled, labelled.present(), each, "treated") or [] for each in arms)
    return np.isin(labelled.codes, [code for codes in named for code in codes])


def _identity(column: Categories, code: int) -> object:
    """`1` and `1.0` are one arm."""
    return column.labels[code] if np.isnan(column.values[code]) else column.values[code]


def _truth(column: Categories, codes: list[int]) -> dict[int, float] | None:
    """Each label as 1 or 0, if all are 0/1, true/false or yes/no."""
    truth = {code: _MEANING.get(fold(column.labels[code]), column.values[code]) for code in codes}
    return truth if set(truth.values()) <= {0, 1} else None


def _labels_disagree(column: Categories, truth: dict[int, float], name: str) -> bool:
    """Whether value labels say that the treated are coded 0, as in 0 = Treated, 1 = Control."""
    if len(truth) != 2 or sorted(column.values[list(truth)]) != [0, 1]:
        return False
    if len(set(truth.values())) == 1:
        return True
    control, treated = (fold(column.labels[code]) for code in sorted(truth, key=truth.__getitem__))
    if treated in (fold(name), *_MEANING) or _SAYS_CONTROL.match(control):
        return False
    negated = treated in (f"un{control}", f"in{control}") or control == fold(name)
    if negated or _SAYS_CONTROL.match(treated):
        return True
    return bool(_SAYS_TREATED.match(control) and not _SAYS_TREATED.match(treated))


def _named(
    column: Categories, present: list[int], setting: Treatment, key: str
) -> list[int] | None:
    """The labels that the config's `treated` or `control` stands for: by text, else by value."""
    given = getattr(setting, key)
    if given is None:
        return None
    spelt = [code for code in present if fold(column.labels[code]) == fold(given)]
    if spelt:
        return [code for code in present if _identity(column, code) == _identity(column, spelt[0])]
    try:
        value = _MEANING[fold(given)] if fold(given) in _MEANING else float(given)
    except ValueError:
        value = np.nan
    found = [code for code in present if column.values[code] == value]
    truth = _truth(column, present)
    is_plain = truth and not _labels_disagree(column, truth, setting.column)
    if found and (fold(given) not in _MEANING or is_plain):
        return found
    advice = suggestion(given, [column.labels[code] for code in present], "labels")
    raise ConfigError(
        f"treatment.{key} is {quoted(given)}, which column {quoted(setting.column)} does not have "
        f"in the rows that pass the filter.\n{advice}"
    )


def _unclear(setting: Treatment, shown: str, column: Categories, present: list[int]) -> Exception:
    example = f"treatment: {{column: {setting.column}, treated: LABEL"
    if len({_identity(column, code) for code in present}) == 2:
        return ConfigError(
            f"the treatment {quoted(setting.column)} holds {shown}, which does not say who was "
            f"treated.\nName the treated arm: {example}}}."
        )
    if len(present) == 1:
        return DataError(
            f"the treatment {quoted(setting.column)} has only {shown} in the rows that pass the "
            "filter.\nCheck the treatment column and the filter."
        )
    return DataError(
        f"the treatment {quoted(setting.column)} has more than two arms: {shown}.\nName the "
        "control, and one arm or several to compare with it; any others are dropped and counted:\n"
        f"  treatment: {{column: {setting.column}, treated: [LABEL, LABEL], control: LABEL}}"
    )
