"""What must be true for a report's numbers to mean what they say. The data cannot show these."""

from hetu_cli.report.text.names import is_imputed, learnings
from hetu_cli.results.reports import Report


def assumptions(report: Report) -> list[str]:
    method = report.method
    if method.propensity == "none":
        found = [
            "Within each stratum, treatment was assigned at random: no confounder is adjusted for."
        ]
    else:
        source = "the covariates"
        if method.propensity == "supplied":
            source = "the model that made the scores"
        found = [
            f"No unmeasured confounding: within each stratum, {source} accounted for all that "
            "affects both treatment and outcome.",
            "The propensity model is right. Poor balance can show that it is not; good balance "
            "cannot show that it is."
            if method.propensity == "logit"
            else "The supplied scores are right. Their own uncertainty is not allowed for.",
            "Overlap: everyone whom the results stand for could have had either treatment.",
        ]
        if learnings(report):
            found[1] = (
                "The learners and the chosen terms caught the shape of the confounding. The bias "
                "left is about the product of the errors in predicting treatment and outcome."
            )
    found += [
        "The covariates and the strata were settled before treatment, and one row's treatment does "
        "not affect another's outcome.",
        f"Rows in different clusters of {method.cluster} are independent."
        if method.cluster
        else "Rows are independent of one another.",
    ]
    if any(result.rows.missing for result in report.results):
        found.append("Leaving out the rows that lack a value does not bias the comparison.")
    if method.frequency_weight:
        found.append(
            f"{method.frequency_weight} counts separate observations, and is not a sampling weight."
        )
    if method.survey_stratum:
        found.append(
            f"Sampling was independent between the survey strata of {method.survey_stratum}, and "
            "as if with replacement within them."
        )
    if is_imputed(report):
        found.append(
            "Covariates are missing at random: given what was recorded, the outcome included, "
            "whether a value is missing does not depend on that value."
        )
    if report.has_effects:
        found += dict.fromkeys(r.kind.assumption for r in report.results if r.kind.assumption)
    if report.config.missing == "indicator":
        found.append("Where a covariate is missing, its unseen value does not confound.")
    if report.has_effects:
        if report.config.sensitivity:
            found.append(
                "The bounds replace the first assumption with a weaker one: that nothing "
                "unmeasured changes any row's odds of treatment more than Γ-fold."
            )
        chosen = "subgroup variables were" if report.has_each else "strata were"
        found.append(
            f"The {chosen} chosen before the results were seen. A difference between strata does "
            "not show that the subgroup variable causes it."
        )
    return found
