"""A methods paragraph, written from the settings that ran, with the works it cites."""

from hetu_cli.report.formats import percent
from hetu_cli.report.wording import ADJUSTMENTS, TARGETS, strata_definition, trimming_rules
from hetu_cli.results.reports import DesignReport, Report
from hetu_cli.results.simulation import SimulationReport

_REFERENCES = {
    "Dai, Shen and Stern (2021)": "Dai, M., Shen, W. and Stern, H. S. (2021). Nonparametric tests "
    "for treatment effect heterogeneity in observational studies. arXiv:2103.15023.",
    "Dai and Stern (2020)": "Dai, M. and Stern, H. S. (2020). A U-statistic-based test of "
    "treatment effect heterogeneity. arXiv:2012.03432.",
    "Li, Morgan and Zaslavsky (2018)": "Li, F., Morgan, K. L. and Zaslavsky, A. M. (2018). "
    "Balancing covariates via propensity score weighting. Journal of the American Statistical "
    "Association 113, 390–400.",
    "Crump et al. (2009)": "Crump, R. K., Hotz, V. J., Imbens, G. W. and Mitnik, O. A. (2009). "
    "Dealing with limited overlap in estimation of average treatment effects. Biometrika 96, "
    "187–199.",
    "Gail and Simon (1985)": "Gail, M. and Simon, R. (1985). Testing for qualitative interactions "
    "between treatment effects and patient subsets. Biometrics 41, 361–372.",
}
_STATISTICS = {
    "sum_squares": "the sum of the pairwise U statistics' squared departures from one half, whose "
    "reference distribution was evaluated by numerical inversion",
    "max": "the largest departure of a pairwise U statistic from one half, referred to its "
    "normal limit",
    "max_z": "the largest standardised departure of a pairwise U statistic from one half, referred "
    "to its normal limit",
}


def methods_paragraph(report: Report | DesignReport | SimulationReport) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    if isinstance(report, SimulationReport):
        sentences = [
            f"Each of {len(report.cells)} settings was simulated {report.replications:,} times "
            f"(seed {report.provenance.config['seed']}) to assess the U test of Dai, Shen and "
            "Stern (2021) and the other tests configured. Replications that could not be analysed "
            "were counted and not redrawn; rejection rates are among the rest."
        ]
    else:
        sentences = _design(report) + (_tests(report) if isinstance(report, Report) else [])
    text = " ".join([*sentences, f"Computations used hetu {report.provenance.hetu}."])
    return text, [reference for cited, reference in _REFERENCES.items() if cited in text]


def _design(report: Report | DesignReport) -> list[str]:
    method, config, arms = report.method, report.provenance.config, report.provenance.treatment
    sentences = [
        f"Rows with {arms.column} = {arms.treated} were compared with rows with {arms.column} = "
        f"{arms.control} in each of {len(report.results[0].strata)} strata: "
        f"{strata_definition(report)}."
    ]
    if any(s.missing_values for result in report.results for s in result.strata):
        filled = "Missing covariates were filled in, with an indicator term for each. "
        sentences.append(filled * (config["missing"] == "indicator"))
    if any(result.rows.missing for result in report.results):
        sentences.append("Rows that lacked a value needed for the analysis were excluded.")
    if method.propensity == "none":
        sentences.append("No adjustment was made for confounding.")
    else:
        fitted = method.propensity == "logit"
        sentences.append(
            "Propensity scores were estimated within each stratum by logistic regression."
            if fitted
            else "Propensity scores were estimated beforehand, and were treated as known."
        )
        if rules := trimming_rules(report):
            refit = ", and the model was refitted on the rest" if fitted else ""
            sentences.append(f"Trimming removed {', and '.join(rules)}{refit}.")
        target = f"to represent {TARGETS[method.h]} ({method.h})" if method.h in TARGETS else ""
        sentences.append(
            f"Rows were weighted {target or f'with the tilting function h(e) = {method.h}'}, using "
            "the balancing weights of Li, Morgan and Zaslavsky (2018)."
        )
    if method.sampling_weight:
        sentences.append(f"The sampling weights in {method.sampling_weight} were used throughout.")
    if any(stratum.balance for stratum in report.results[0].strata):
        sentences.append("Balance was assessed by standardised mean differences.")
    return [sentence.strip() for sentence in sentences if sentence]


def _tests(report: Report) -> list[str]:
    method, first = report.method, report.results[0]
    test = "adjusted U test of Dai, Shen and Stern (2021)"
    test = "U test of Dai and Stern (2020)" if method.propensity == "none" else test
    allowed = [
        method.propensity == "logit" and "the estimation of the propensity scores",
        method.cluster and f"clustering by {method.cluster}",
        method.variance == "small_sample" and "each row's leverage (a small-sample correction)",
    ]
    exact = all(result.exact for result in report.results)
    sentences = [
        method.adjust_outcome
        and "Within each stratum, the part of the outcome that a Huber regression attributed to "
        "the propensity terms was first subtracted.",
        f"Heterogeneity of the treatment effect was tested at the {percent(method.alpha)} level "
        f"with the {test}, using {_STATISTICS[first.global_.method]}.",
        "The U statistics were computed "
        + ("exactly." if exact else "after merging neighbouring outcome values into bins."),
        any(allowed) and f"Variances allowed for {' and '.join(a for a in allowed if a)}.",
        len(first.pairwise) > 1
        and (
            "Pairwise p-values were not adjusted."
            if method.p_adjust == "none"
            else f"Pairwise p-values had the {ADJUSTMENTS[method.p_adjust]} adjustment."
        ),
        "For comparison, the equality of weighted mean differences was tested by a Wald test"
        + (
            ", and that of regression effects as in Gail and Simon (1985)."
            if first.gail_simon
            else "."
        ),
        len(report.results) > 1 and "No adjustment was made for testing several outcomes.",
    ]
    return [sentence for sentence in sentences if sentence]
