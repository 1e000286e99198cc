"""Warnings about a stratum's weights, and the balance that they reach."""

from dataclasses import replace

from hetu_cli.errors import listed
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks.case import StratumCase
from hetu_cli.pipeline.design.diagnose import HEAVIEST_ROW
from hetu_cli.stats.units import ARMS
from hetu_cli.weighting.balance import IMBALANCE, Balance
from hetu_cli.weighting.diagnostics import EXTREME

POOR_OVERLAP = 0.05

_TARGETS = {"att": "treated rows", "atc": "controls"}
_NARROWER = "the results then stand for those who could get either treatment"


def poor_overlap(case: StratumCase) -> Notice | None:
    share = case.diagnostics.extreme_share
    if share <= POOR_OVERLAP:
        return None
    return notice(
        "poor_overlap",
        "serious",
        f"{share:.1%} of the {_TARGETS.get(case.study.models.h, 'rows')} score outside {EXTREME} "
        f"to {1 - EXTREME}.",
        "The other arm has too few rows like them, so the estimate may be biased and its standard "
        f"error too small. Set h: overlap; {_NARROWER}.",
        "Set h: overlap.",
    )


def balance_relaxed(case: StratumCase) -> Notice | None:
    balanced, advice = case.diagnostics.balanced, f"To remove this, set h: overlap; {_NARROWER}."
    if balanced == "all":
        return None
    if balanced == "learned":
        finding = "No weights balance every term, so the three learned terms alone were balanced."
        return notice("balance_relaxed", "note", finding, advice)
    finding = (
        "No weights balance the terms, as the arms overlap too little. The likelihood's were used, "
        "and may leave confounding."
    )
    return notice("balance_failed", "serious", finding, advice)


def extreme_weights(case: StratumCase) -> Notice | None:
    stratum = case.stratum
    sizes = stratum.n_treated, stratum.n_control
    heavy = _too_heavy([stratum.max_weight_treated, stratum.max_weight_control], sizes)
    if not heavy:
        return None
    advice = "No setting will remove this: report that share beside the result."
    with_overlap = case.diagnostics.heaviest_with_overlap
    if with_overlap and not _too_heavy(with_overlap, sizes):
        advice = f"Set h: overlap; {_NARROWER}."
    elif case.study.config.sampling_weight:
        advice = f"Check its sampling weight. {advice}"
    finding = f"One row holds {', and one '.join(heavy)}."
    return notice(
        "extreme_weights", "warning", finding, f"The result leans on it. {advice}", advice
    )


def imbalance(case: StratumCase) -> Notice | None:
    off = [row for row in case.stratum.balance if row.is_off]
    if not off:
        return None
    off.sort(key=lambda row: (row.after.smd is None, -round(abs(row.after.smd or 0), 9)))
    verb = "remain" if case.stratum.propensity else "exist"
    shown = listed([_with_gap(row) for row in off], most=4, quote=False)
    finding = f"Standardised differences over {IMBALANCE} {verb} in {shown}."
    model = case.stratum.propensity
    learned_from = model.left_out if model and model.learned is not None else []
    if own := [row for row in off if row.covariate not in learned_from or row.after.smd is None]:
        return notice("imbalance", "warning", finding, _how_to_balance(case, own))
    advice = (
        "These were not seen to predict the outcome beyond the model's terms, and the learners had "
        "them too. No setting will remove this: report the differences."
    )
    return replace(notice("imbalance", "note", finding, advice), from_preset=True)


def _how_to_balance(case: StratumCase, off: list[Balance]) -> str:
    """Overlap weights balance every term exactly; a term alone promises nothing under other h."""
    model = case.stratum.propensity
    if apart := [row.covariate for row in off if row.after.smd is None and row.after.ks == 1]:
        return (
            f"The arms share no value of {listed(apart, quote=False)}, so no weighting will remove "
            "this. Report that its effect cannot be told from the treatment's."
        )
    if model is None:
        return (
            "If treatment was randomised, this is chance: report it. Otherwise give a propensity "
            "formula with these covariates, and set h: overlap."
        )
    if model.formula is None:
        return (
            "Revise the model that made the scores, or give a propensity formula with these "
            "covariates in their place and set h: overlap."
        )
    lacking = dict.fromkeys(
        r.covariate for r in off if r.covariate not in case.diagnostics.main_effects
    )
    formula = "the formula that auto chose" if model.selected else "the formula"
    steps = [f"add {listed(list(lacking), quote=False)} to {formula}"] if lacking else []
    if case.study.models.h != "overlap" and case.study.config.propensity.fit != "balance":
        steps.append("set h: overlap or, if the arms overlap enough, propensity.fit: balance")
    if not steps:
        return (
            "These are terms of the model, and no setting will do better: report the differences."
        )
    return f"For exact balance, {' and '.join(steps)}."


def _too_heavy(shares: list[float], sizes: tuple[int, int]) -> list[str]:
    """Equal weights in an arm of under ten rows are a small arm, not an extreme weight."""
    return [
        f"{share:.0%} of the {arm} weight"
        for arm, share, size in zip(ARMS, shares, sizes, strict=True)
        if share > max(HEAVIEST_ROW, 1 / size) + 1e-9
    ]


def _with_gap(row: Balance) -> str:
    smd = row.after.smd
    if smd is None:
        return f"{row.name} (KS {row.after.ks:.2f})"
    return f"{row.name} ({smd:+.{2 + (abs(smd) < 0.105)}f})"
