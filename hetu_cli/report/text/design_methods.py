"""The first half of a methods paragraph: who was compared, and how they were weighted."""

from collections.abc import Iterator

from hetu_cli.errors import counted, joined, listed
from hetu_cli.report.labels import titled
from hetu_cli.report.tables.design import distinct_designs, stratum_title
from hetu_cli.report.text.names import (
    TARGETS,
    all_strata,
    called,
    definitions,
    is_imputed,
    learnings,
    of_arm,
    of_variable,
    population,
    populations_note,
    strata_definition,
    trimming_rules,
    variables,
)
from hetu_cli.report.text.numbers import enumerated
from hetu_cli.report.text.settings import learning_line, treated_arms
from hetu_cli.results.design import Propensity
from hetu_cli.results.reports import Report

MOST_FORMULAS = 6
_ALL = 100  # a paper must define every stratum


def design_sentences(report: Report) -> Iterator[str]:
    yield from _rows(report)
    yield from _scores(report)
    method = report.method
    if method.propensity != "none":
        if rules := trimming_rules(report):
            refit = (
                ", and the model was refitted on the rest" if method.propensity == "logit" else ""
            )
            first = ", on scores fitted by maximum likelihood," if method.fit == "balance" else ""
            yield f"Trimming{first} removed {', and '.join(rules)}{refit}."
        tilt = method.h if method.h in TARGETS else f"h(e) = {method.h}"
        yield (
            "Rows were weighted with the balancing weights of Li, Morgan and Zaslavsky (2018) "
            f"({tilt}), to represent {population(report)}."
        )
    if counts := method.frequency_weight:
        yield f"Each row stood for as many identical observations as its count in {counts}."
    if method.sampling_weight:
        yield f"The sampling weights in {method.sampling_weight} were used throughout."
    if any(stratum.balance for result in report.results for stratum in result.strata):
        yield "Balance was assessed by standardised mean differences."


def _rows(report: Report) -> Iterator[str]:
    config, arms, first = report.config, report.provenance.treatment, report.results[0]
    rules = [" ".join(rule.split()) for rule in config.filter]
    rules = [f"({rule})" for rule in rules] if len(rules) > 1 else rules
    if rules:
        yield f"The analysis was restricted to rows where {joined(rules)}."
    compared = (
        f"Rows with {arms.column} = {treated_arms(report)} were compared with rows with "
        f"{arms.column} = {arms.control}"
    )
    if report.has_each:
        defined = "; ".join(definitions(report, _ALL))
        yield f"{compared} within the strata of each of {enumerated(variables(report))} in turn."
        if defined:
            yield f"Strata were defined as follows. {defined}."
    else:
        how = strata_definition(report, first, _ALL)
        yield f"{compared} in each of {len(first.strata)} strata: {how}."
    yield populations_note(report)
    if report.has_arms:
        yield "No joint test across arms was made."
    for result in (each for each in report.results if each.omitted):
        labels = joined([called(result, each.label) for each in result.omitted])
        yield (
            f"For {result.outcome}, {labels}{of_variable(report, result)} could not be analysed, "
            f"and {'was' if len(result.omitted) == 1 else 'were'} set aside."
        )
    if failed := [
        f"{each.outcome} by {each.stratified_by}{of_arm(report, each.treated)}"
        for each in report.not_analysed
    ]:
        yield f"The analysis of {joined(failed)} could not be carried out."
    if config.covariates:
        yield (
            "The covariates were "
            f"{enumerated([titled(report, name) for name in config.covariates])}."
        )
    holes = (m for result in report.results for s in result.strata for m in s.missing_values)
    if config.missing == "indicator" and any(each.action == "filled" for each in holes):
        yield "Missing covariates were filled in, with an indicator term for each."
    yield from _imputation(report)
    if any(result.rows.missing for result in report.results):
        yield "Rows that lacked a value needed for the analysis were excluded."


def _imputation(report: Report) -> Iterator[str]:
    found = [result.imputation for result in report.results if result.imputation]
    filled = list(dict.fromkeys(name for each in found for name in each.filled))
    config = report.config
    if column := config.imputation.column:
        yield f"The data held {found[0].count} copies, imputed beforehand and numbered by {column}."
    elif filled:
        yield (
            f"Missing values of {joined(filled)} were imputed {found[0].count} times (seed "
            f"{config.test.seed}) by chained predictive mean matching within each stratum "
            "and arm, with the outcome among the predictors."
        )
        if any(each.code == "imputation_borrowed" for each in report.warnings):
            yield (
                "Where an arm was too small, its whole stratum was used, with treatment as a "
                "predictor."
            )
    if column or filled:
        pooled = ", and estimates were pooled by the rules of Rubin (1987)"
        yield f"Each copy was weighted on its own{pooled if report.has_effects else ''}."


def _scores(report: Report) -> Iterator[str]:
    if report.method.propensity == "none":
        yield "No adjustment was made for confounding."
        return
    if report.method.propensity == "supplied":
        column = report.config.propensity.score
        yield f"Propensity scores were estimated beforehand ({column}), and were treated as known."
        return
    balance = report.method.fit == "balance"
    yield (
        "Propensity scores were estimated within each stratum by "
        f"{'a logistic model' if balance else 'logistic regression'} {_terms(report)}."
    )
    if report.method.selects_terms and is_imputed(report):
        yield "Terms were chosen afresh in each copy; those given are the first copy's."
    if balance:
        yield (
            "Its coefficients were chosen to make the arms' weighted means of every term equal, as "
            "in Imai and Ratkovic (2014)."
        )
    if report.method.selects_terms:
        yield (
            f"{_which_selected(report)} chosen from the covariates, their squares and their "
            "products by forward selection on both the treatment and the outcome, after the double "
            "selection of Belloni, Chernozhukov and Hansen (2014), and were then treated as given."
        )
    yield from _learning(report)
    if any(model.dropped_terms for _, model in _models(report)):
        yield "Terms that were constant or redundant in a stratum were left out there."


def _learning(report: Report) -> Iterator[str]:
    found = learnings(report)
    if not found:
        return
    first, method = next(iter(found.values())), report.method
    whole = ", which kept each cluster whole" if method.cluster else ""
    yield (
        "Three further terms were predicted for every row from the covariates and the subgroup "
        f"variables, with cross-fitting in {first.folds} folds{whole} (seed "
        f"{report.config.test.seed}; Chernozhukov et al. (2018)): the log odds of "
        "treatment, by gradient-boosted trees (Friedman (2001)); and the outcome without and with "
        "treatment, by a lasso (Tibshirani (1996)) on hinges, steps and their products, followed "
        "by boosted trees on its residuals."
    )
    sampled = [
        r.learning.rows
        for r in report.results
        if r.learning and r.learning.rows < r.rows.analysed + r.rows.trimmed
    ]
    if sampled and not method.frequency_weight:
        yield f"The learners were fitted to a random sample of {max(sampled):,} rows."
    yield f"Their accuracy was assessed {learning_line(report)}."
    offered = [model.learned for _, model in _models(report) if model.learned is not None]
    yield (
        "A stratum's model took the log odds if they added to its prediction of treatment, and the "
        "predicted outcomes if they added to its prediction of the outcome (one-sided score tests "
        f"at 5%); {sum(map(bool, offered))} of {counted(len(offered), 'model')} took at least one. "
        "The predictions were treated as given."
    )
    codes = {each.code for each in report.warnings}
    if "balance_relaxed" in codes:
        yield (
            "Where no weights could balance every term, the three learned terms alone were "
            "balanced."
        )
    if "balance_failed" in codes:
        yield (
            "Where no weights could balance the terms, the model was fitted by maximum likelihood."
        )


def _models(report: Report) -> Iterator[tuple[str, Propensity]]:
    """Every fitted model, and where it was fitted."""
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        for result in designs:
            for stratum in all_strata(result):
                if stratum.propensity and stratum.propensity.formula:
                    place = stratum_title(report, result, stratum)
                    yield (
                        place + (f" for {outcome}" if len(distinct) > 1 else ""),
                        stratum.propensity,
                    )


def _which_selected(report: Report) -> str:
    models = list(_models(report))
    places = [place for place, model in models if model.selected]
    if len(places) == len(models):
        return "The terms were"
    return f"The terms in {listed(places, quote=False)} were"


def _terms(report: Report) -> str:
    """Each formula that ran, and where."""
    where: dict[str, list[str]] = {}
    for place, model in _models(report):
        where.setdefault(" ".join(str(model.formula).split()), []).append(place)
    if len(where) > MOST_FORMULAS:
        return "with formulas that differed between strata"
    if list(where) == ["."]:
        return "on the covariates"
    each = [
        f"{formula} in {listed(strata, quote=False)}" if len(where) > 1 else formula
        for formula, strata in where.items()
    ]
    dot = any("." in _terms_of(formula) for formula in where)
    return (
        f"with the formula{'s' if len(each) > 1 else ''} {'; '.join(each)}"
        f"{', where a dot stands for the covariates' if dot else ''}"
    )


def _terms_of(formula: str) -> list[str]:
    return formula.translate(dict.fromkeys(map(ord, "+-*:^()~/"), " ")).split()
