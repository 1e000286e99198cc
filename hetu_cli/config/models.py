"""The settings that decide how strata are weighted, parsed and checked against one another."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.config.combinations import refuse_combinations
from hetu_cli.config.schema import Settings
from hetu_cli.config.yaml_text import Tree
from hetu_cli.errors import ConfigError, quoted, suggestion
from hetu_cli.language.columns import Numbers, fold
from hetu_cli.language.evaluate import evaluate_numbers
from hetu_cli.language.expression import Expression, parse_expression
from hetu_cli.language.formula import Formula, parse_formula
from hetu_cli.weighting.fitters import FITTERS, Fitter
from hetu_cli.weighting.tilting import NAMED, Tilt, tilt_of
from hetu_cli.weighting.trimming import TrimRules


class Auto(Formula):
    """`formula: auto`. Its terms are the covariates, among which the data will choose."""


class Learned(Auto):
    """`formula: learned`: `auto`, and then the predictions of learners."""


_WORDS = {"auto": Auto, "learned": Learned}


@dataclass(frozen=True)
class Models:
    kind: Literal["logit", "supplied", "none"]
    formula: Formula | None
    by_stratum: dict[str, Formula]
    overall: Formula | None
    score: str | None
    h: str
    tilt: Tilt
    rules: TrimRules
    fitter: Fitter

    @property
    def formulas(self) -> list[Formula]:
        given = [self.formula, *self.by_stratum.values(), self.overall]
        return [formula for formula in given if formula is not None]

    @property
    def selects(self) -> bool:
        return any(isinstance(formula, Auto) for formula in self.formulas)

    @property
    def learns(self) -> bool:
        return any(isinstance(formula, Learned) for formula in self.formulas)

    def among(self, labels: Sequence[str]) -> "Models":
        """Without the formulas of strata other than these."""
        own = {key: f for key, f in self.by_stratum.items() if _matching_label(key, labels)}
        return replace(self, by_stratum=own)

    def formulas_for(self, labels: Sequence[str]) -> list[Formula | None]:
        """Each stratum's formula; None where no model is fitted."""
        own: dict[str, Formula] = {}
        for key, formula in self.by_stratum.items():
            label = _matching_label(key, labels)
            if label is None:
                advice = suggestion(key, labels, "strata")
                raise ConfigError(f"{formula.where} names no stratum.\n{advice}")
            if label in own:
                raise ConfigError(
                    f"{formula.where} names {quoted(label)} again.\nKeep one formula."
                )
            own[label] = formula
        for label in labels:
            if self.kind == "logit" and self.formula is None and label not in own:
                raise ConfigError(
                    f"stratum {quoted(label)} has no propensity formula.\n"
                    "Add it to propensity.by_stratum, set propensity.formula, or list covariates."
                )
        return [own.get(label, self.formula) for label in labels]


def parse_models(
    settings: Settings, tree: Tree, *prefix: str, columns: Collection[str] = ()
) -> Models:
    """`prefix` is where the settings stand in the tree. `auto` and `learned` are columns like any
    other if they are among the `columns`."""
    where, given = partial(tree.where, *prefix), settings.propensity
    kind: Literal["logit", "supplied", "none"] = "logit"
    if given.score or given.is_none:
        kind = "supplied" if given.score else "none"
    elif not (settings.covariates or given.formula or given.by_stratum):
        raise ConfigError(
            f"{where()} has neither covariates nor propensity.\nList the confounders under "
            "covariates, or set propensity: none for a randomised study."
        )

    def formula(text: str, *key: str) -> Formula:
        place, word = where("propensity", *key), text.lower()
        if word not in _WORDS or word in columns or not settings.covariates:
            return parse_formula(text, place, settings.covariates)
        every = parse_formula(".", place, settings.covariates)
        return _WORDS[word](word, place, every.terms, None, every.mentioned)

    default = None
    if given.formula and kind == "logit":
        default = formula(given.formula, "formula")
    elif settings.covariates and kind == "logit":
        default = parse_formula(".", where("covariates"), settings.covariates)
    rules = TrimRules(settings.trimming.overlap, settings.trimming.threshold)
    refuse_combinations(settings, where)
    h = settings.h.lower() if settings.h.lower() in NAMED else settings.h
    return Models(
        kind,
        default,
        {key: formula(text, "by_stratum", key) for key, text in given.by_stratum.items()},
        formula(given.overall, "overall") if given.overall else None,
        given.score,
        h,
        NAMED.get(h) or _own_tilt(parse_expression(h, where("h")), rules),
        rules,
        FITTERS[given.fit],
    )


def _matching_label(key: str, labels: Sequence[str]) -> str | None:
    if key in labels:
        return key
    close = [label for label in labels if fold(label) == fold(key) or label == f"{key}.0"]
    return close[0] if len(close) == 1 else None


def _h(expression: Expression, e: Floats) -> Floats:
    return evaluate_numbers(expression, Numbers(len(e), {"e": e}))


def _own_tilt(expression: Expression, rules: TrimRules) -> Tilt:
    where = expression.where
    for name in expression.names:
        if name != "e":
            raise ConfigError(
                f"{where} must be a named target, or an expression in the score e alone; it has "
                f"{quoted(name)}.\n{suggestion(name, NAMED, 'named targets')}"
            )
    least = max(1e-4, 0.0 if rules.threshold == "optimal" else rules.threshold)
    e = 1 / (1 + np.exp(np.linspace(1, -1, 20_001) * np.log(1 / least - 1)))
    values = _h(expression, e)
    wrong, fault = ~((values > 0) & np.isfinite(values)), "is not a positive number"
    if not wrong.any():
        steps = np.abs(np.diff(np.log(values)))
        wrong, fault = steps[1:-1] > 1e-3 + 5 * (steps[:-2] + steps[2:]), "jumps"
    if wrong.any() or expression.calls("scale"):
        found = f"{fault} at e = {e[wrong.argmax()]:.4g}" if wrong.any() else "uses scale()"
        raise ConfigError(
            f"{where} must be a positive, differentiable function of e, but {expression.text} "
            f"{found}.\nTo leave out extreme scores, use trimming.threshold."
        )
    return partial(tilt_of, partial(_h, expression))
