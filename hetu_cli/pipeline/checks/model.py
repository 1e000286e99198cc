"""Warnings about a stratum's propensity model, or the scores that replace it."""

import re
from collections.abc import Collection
from dataclasses import replace

from hetu_cli.errors import counted, listed
from hetu_cli.language.formula import LEARNED
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks.case import Case, StratumCase


def aliased_terms(case: StratumCase) -> Notice | None:
    """Under `stratum.each`, a subgroup variable is expected to drop out of its own analysis. So is
    a learned term that the others determine."""
    model = case.stratum.propensity
    expected = {*LEARNED.values(), *(case.diagnostics.of_subgroup if case.study.has_each else ())}
    terms = [t for t in (model.dropped_terms if model else ()) if not _involves(t, expected)]
    if not terms:
        return None
    return notice(
        "aliased_terms",
        "note",
        f"Dropped from the model: {listed(terms, quote=False)} (constant, absent or "
        "determined by other terms in these rows).",
        "The scores are unaffected. To remove this note, give the stratum a formula without them.",
    )


def separation(case: StratumCase) -> Notice | None:
    model = case.stratum.propensity
    if not (model and model.separated_rows):
        return None
    weigh = case.diagnostics.separated_weigh
    effect = "The other arm has no row like them." if weigh else "They get no weight."
    return notice(
        "separation",
        "warning" if weigh else "note",
        f"{listed(model.separated_terms, quote=False) or 'The model'} predicts the arm of "
        f"{counted(model.separated_rows, 'row')} perfectly, so their scores are 0 or 1.",
        f"{effect} To remove this, filter them out, or take the term out of the formula.",
        "Filter them out, or take the term out of the formula.",
    )


def model_misfit(case: StratumCase) -> Notice | None:
    effects, model = case.summary.effects, case.stratum.propensity
    if not (effects and effects.misfit and model):
        return None
    config = case.study.config
    written = config.propensity.formula and "formula" not in case.study.preset.brought
    advice = f"Set preset: learned{' in place of the formula' if written else ''}"
    if model.learned is not None or (model.selected and case.study.models.learns):
        advice = "Make each term named a column with derive, and list it under covariates."
    elif case.pooled or case.study.models.by_stratum:
        advice = "Add the terms named to that formula, or make it learned."
    elif model.selected:
        advice += ", or give the stratum the formula that auto chose, with the terms named."
    else:
        advice += ", or add the terms named."
    if not config.covariates:
        advice += " It learns from the covariates, so list them."
    verb = "predict" if effects.misfit[1:] else "predicts"
    return notice(
        "model_misfit",
        "serious",
        f"The model lacks {listed(effects.misfit, most=3, quote=False)}, which {verb} both the "
        "treatment and the outcome.",
        f"That confounding is not removed, and can pass for a difference between strata. {advice}",
        advice,
    )


def preset_left_out(case: Case) -> Notice | None:
    left_out = case.study.preset.left_out
    if not left_out:
        return None
    finding = (
        f"preset: {case.study.config.preset} did not set {listed(list(left_out), quote=False)}, "
        f"since {next(iter(left_out.values()))}."
    )
    advice = "To remove this note, remove the preset and set its other keys yourself."
    return replace(notice("preset_left_out", "note", finding, advice), from_preset=True)


def learning_skipped(case: Case) -> Notice | None:
    if not isinstance(lack := case.found.learning, str):
        return None
    skipped = notice(
        "learning_skipped",
        "note",
        f"Nothing was learned, and the terms are those of auto: {lack}.",
        "To remove this note, set propensity.formula: auto.",
    )
    return replace(skipped, from_preset="formula" in case.study.preset.brought)


def score_misfit(case: StratumCase) -> Notice | None:
    if case.diagnostics.miscalibration is None:
        return None
    intercept, slope = case.diagnostics.miscalibration
    advice = "Correct the model that made them, or give a propensity formula in their place."
    if intercept is None:
        how = "they tell the arms apart perfectly"
    elif slope is None:
        how = "they are constant, and are not the share who were treated"
    else:
        how = (
            f"a logit of treatment on their log odds has slope {slope:z.2f} and intercept "
            f"{intercept:z.2f}, where right scores give 1 and 0"
        )
        if slope < 0:
            advice = "They look like the chance of being a control. If so, derive 1 minus them."
    finding = f"The scores in {case.study.models.score} do not fit the treatment: {how}."
    return notice("score_misfit", "serious", finding, advice)


def _involves(column: str, factors: Collection[str]) -> bool:
    """Whether a design column, named as in `age:sex[F]`, has one of these factors."""
    return any(re.search(rf"(^|:){re.escape(factor)}($|[:\[])", column) for factor in factors)
