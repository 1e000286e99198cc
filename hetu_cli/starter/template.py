"""`hetu init`: a commented config for a data file, or a list of its columns."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hetu_cli.arrays import Ints
from hetu_cli.cohort.arms import CONTROL, TREATED, assign_arms
from hetu_cli.config.data import Data
from hetu_cli.config.loader import load_analysis
from hetu_cli.config.schema import Treatment
from hetu_cli.config.yaml_text import parse_yaml
from hetu_cli.errors import ConfigError, DataError, HetuError, listed, quoted
from hetu_cli.pipeline.analysis import run_fit
from hetu_cli.report.tables.model import Cell, Table, number, table
from hetu_cli.report.text.numbers import count, printable
from hetu_cli.run.local import Threads
from hetu_cli.starter.design import about_design, is_group_code, is_score
from hetu_cli.starter.proposals import Proposal, about_rows, missing_codes
from hetu_cli.starter.roles import gives_away, is_weight, positive_label
from hetu_cli.starter.survey import MOST_LEVELS, Profile, restates, reveals, survey
from hetu_cli.starter.yaml_lines import comment, inline, one_or_list

_CONTROL = re.compile(r"(?i)^(control|ctrl|placebo|sham|usual|standard|comparison|no|un|never|c$)")
_ROWS_IN_ARM = 40  # the fewest for which a numeric stratum is cut into more than two
# A key that is given wins over the preset, so these are not written beside it.
_SET_BY_PRESET = ["preset", "formula", "h", "adjust_outcome", "variance"]
_PRESETS = {
    name: f"preset: {name:17} # formula: {formula}, h: overlap, adjust_outcome, small_sample"
    for name, formula in [("robust", "auto"), ("learned", "learned")]
}
_POPULATION = (
    "Overlap weights stand for those who could get either treatment. For everyone, add  h: ate;  "
    "for the treated,  h: att"
)

_DEFAULTS = """
# The rest are the defaults.
preset: paper             # needs the right formula; we recommend hetu init --preset learned
derive: {}                # name: expression, such as  age_squared: age^2
filter: []                # conditions that rows must meet, such as  age >= 18
propensity:
  formula: .              # "." is the covariates; add terms as in R: . + I(age^2)
  fit: likelihood         # balance
  by_stratum: {}          # label: formula
  overall: null           # a formula, to estimate the effect in all strata pooled
  score: null             # a column of scores estimated elsewhere
h: ate                    # att, atc, overlap, matching, entropy
trimming:
  overlap: none           # both, controls, treated
  threshold: 0            # such as 0.05, or optimal
missing: drop             # error, indicator, impute
imputation: {}            # count, for impute; or the column that numbers stacked copies
cluster: null             # a column, if rows come in groups such as hospitals
survey_stratum: null      # a column, if the sample was drawn within strata
sampling_weight: null     # a column of survey weights
frequency_weight: null    # a column of counts, if each row stands for several
thin_strata: error        # omit, to set aside a stratum that cannot be analysed
scale: []                 # for tables and plots, such as risk_ratio or hazard_ratio
labels: {}                # column: words for it, in tables and plots
intended: []              # columns whose meaning a warning doubts wrongly
test:
  statistic: sum_squares  # max, max_z
  alpha: 0.05
  p_adjust: holm          # bonferroni, bh, simultaneous, none
  variance: asymptotic    # small_sample
  adjust_outcome: false
  seed: 0
  covariance: true        # false leaves the pairs' covariance out of the report
sensitivity: []           # odds of hidden confounding, such as [1.25, 2]; or true
output: {}                # json, html, tables, plot, table, baseline: paths
"""


@dataclass(frozen=True)
class Roles:
    outcomes: list[str]
    treatment: str
    strata: list[str]
    treated: str | None = None
    control: str | None = None


def columns_table(path: Path, options: Data) -> Table:
    data, profiles = survey(path, options, {}, set())
    rows: list[list[Cell]] = [
        [
            profile.name,
            profile.kind,
            ", ".join(profile.roles) or (f"({profile.unusable})" if profile.unusable else ""),
            number(count, profile.distinct),
            number(count, profile.missing),
        ]
        for profile in profiles.values()
    ]
    note = (
        f"Choose, and run: hetu init {shlex.quote(str(path))} --outcome COLUMN --treatment COLUMN "
        "--stratum COLUMN > study.yaml"
    )
    headers = ["Column", "Kind", "Candidate for"], ["Values", "Missing"]
    return table(f"{path.name}: {data.size:,} rows", *headers, rows, note)


def write_config(
    path: Path, options: Data, roles: Roles, preset: str = "paper"
) -> tuple[str, list[str]]:
    """The config's text, and the guesses in it that the user must hear of."""
    flags = dict.fromkeys(roles.outcomes, "--outcome") | dict.fromkeys(roles.strata, "--stratum")
    flags[roles.treatment] = "--treatment"
    if len(flags) < len(roles.outcomes) + len(roles.strata) + 1:
        raise ConfigError("one column is given two roles.\nName a different column for each flag.")
    data, own = survey(path, options, flags, {roles.treatment, *roles.strata})
    spelt = {name: data.detected.matched_columns.get(name, name).strip() for name in flags}

    setting, guesses = _treatment(own[roles.treatment], roles)
    arm, _ = assign_arms(own[roles.treatment].column, setting)
    proposals = list(about_rows(list(own.values()), roles.outcomes, spelt))
    proposals += about_design([each for name, each in own.items() if name not in flags], arm)
    outcomes = [own[name] for name in roles.outcomes]
    reasons = {
        name: _why_left_out(profile, arm, outcomes, proposals)
        for name, profile in own.items()
        if name not in flags
    }
    covariates = [name for name, why in reasons.items() if not why]
    left_out = {name: why for name, why in reasons.items() if why}
    used = [*roles.outcomes, *roles.strata, *covariates]
    codes = missing_codes({spelt.get(name, name): own[name] for name in used}, options)

    treatment = setting.model_dump(exclude_none=True) | {"column": spelt[roles.treatment]}
    outcome, about_outcome = _outcome(outcomes, spelt)
    lines = [
        "# Check the design with `hetu fit THIS_FILE`, then run `hetu test THIS_FILE`.",
        *_data(path, options, codes),
        *(line for guess in about_outcome for line in comment(f"CHECK: {guess}")),
        f"outcome: {outcome}",
        *(line for proposal in proposals for line in proposal.lines()),
        *(line for guess in guesses for line in comment(f"CHECK: {guess}")),
        f"treatment: {inline(treatment if len(treatment) > 1 else treatment['column'])}",
        *_stratum([own[name] for name in roles.strata], spelt, arm),
        "",
        *comment(
            "Covariates must be measured BEFORE treatment. Delete any that treatment could have "
            "affected, and any other outcome: adjusting for those biases the result."
        ),
        "covariates:" if covariates else "covariates: []",
        *(f"  - {inline(name)}{_missing_note(own[name])}" for name in covariates),
        *(f"# Left out: {printable(f'{name} ({why})')}" for name, why in left_out.items()),
        *(["", *comment(_POPULATION), _PRESETS[preset]] if preset in _PRESETS else []),
    ]
    guesses += [*about_outcome, *(each.check for each in [*proposals, codes] if each)]
    # A key that is proposed has no default below it, so that it can be uncommented as it is.
    unwritten = {each.key for each in proposals}.union(_SET_BY_PRESET if preset in _PRESETS else ())
    unwritten |= {"fit"} if preset == "learned" else set()
    kept = (line for line in _DEFAULTS.split("\n") if line.split(":")[0].strip() not in unwritten)
    defaults = "\n".join(kept)
    if left_out:
        guesses.append(f"Left out: {listed(list(left_out))}. Put back any that is a confounder.")
    if not covariates:
        guesses.append("No column can be a covariate, so the test will not adjust for confounding.")
        defaults = re.sub(
            r"propensity:\n(  formula.*\n)?", "propensity:\n  formula: none\n", defaults
        )
    text = "\n".join(lines) + "\n" + defaults
    return text, [*guesses, *_try_out(text)]


def _why_left_out(
    profile: Profile, arm: Ints, outcomes: list[Profile], proposals: list[Proposal]
) -> str | None:
    taken = [each.takes[profile.name] for each in proposals if profile.name in each.takes]
    if taken or profile.unusable:
        return taken[0] if taken else profile.unusable
    if is_weight(profile):
        return "a weight; if it is a survey's, name it under sampling_weight"
    if is_score(profile, arm):
        return "a propensity score; to use it, name it under propensity.score"
    if is_group_code(profile):
        return "it numbers groups; for a term for each, write factor() in the formula"
    if reveals(profile, arm == TREATED, arm == CONTROL):
        return "it gives the treatment away"
    if any(restates(profile, outcome) for outcome in outcomes):
        return "it restates the outcome"
    if any(gives_away(profile, outcome) for outcome in outcomes):
        return "it all but gives the outcome away"
    return None


def _data(path: Path, options: Data, codes: Proposal | None) -> list[str]:
    data = {"path": str(path.resolve())} | options.model_dump(exclude_defaults=True)
    if codes is None:
        return [f"data: {inline(data if len(data) > 1 else data['path'])}"]
    return [
        "data:",
        *(f"  {key}: {inline(each)}" for key, each in data.items()),
        *codes.lines("  "),
    ]


def _outcome(outcomes: list[Profile], spelt: dict[str, str]) -> tuple[str, list[str]]:
    entries: list[object] = []
    guesses = []
    for outcome in outcomes:
        name, positive = spelt[outcome.name], positive_label(outcome)
        entries.append({"column": name, "positive": positive} if positive else name)
        if positive:
            (other,) = set(outcome.levels.labels) - {positive}
            guesses.append(
                f"In {name}, {quoted(positive)} is counted as 1 and {quoted(other)} as 0. That is "
                "a guess, and the wrong way round would reverse every effect."
            )
    return one_or_list(entries), guesses


def _try_out(text: str) -> list[str]:
    """What would stop this config, so that the user hears of it while choosing roles."""
    config = parse_yaml(text).values
    if config["preset"] == "learned":  # learning is slow, and stops no run
        config["preset"] = "robust"
    try:
        with Threads() as runner:
            run_fit(load_analysis(config), runner, with_weights=False)
    except HetuError as error:
        return [f"This config will not run until you edit it, because {error}"]
    return []


def _treatment(profile: Profile, roles: Roles) -> tuple[Treatment, list[str]]:
    setting = Treatment(column=roles.treatment, treated=roles.treated, control=roles.control)
    try:
        assign_arms(profile.column, setting)
    except (ConfigError, DataError):
        labels = [profile.levels.labels[code] for code in profile.levels.present()]
        if len(labels) > 2 and not (roles.treated and roles.control):
            raise DataError(
                f"the treatment {quoted(roles.treatment)} has more than two arms: "
                f"{listed(labels)}.\nName two with --treated and --control. The config's "
                "treatment.treated can then list more."
            ) from None
        if roles.treated or roles.control or len(labels) < 2:
            raise
        control, treated = sorted(labels, key=lambda label: not _CONTROL.match(label))
        guess = (
            f"{quoted(treated)} is taken as treated and {quoted(control)} as control. That is a "
            "guess, and the wrong way round would reverse every effect; --treated settles it."
        )
        return Treatment(column=roles.treatment, treated=treated, control=control), [guess]
    return setting, []


def _stratum(profiles: list[Profile], spelt: dict[str, str], arm: Ints) -> list[str]:
    first = profiles[0]
    sparse = first.distinct > MOST_LEVELS or (first.distinct > 4 and "stratum" not in first.roles)
    if len(profiles) > 1 or first.is_text or not sparse:
        return [f"stratum: {one_or_list([spelt[profile.name] for profile in profiles])}"]
    by_row = first.levels.per_row(first.levels.values)
    values = np.sort(by_row)[: -first.missing or None]
    name = spelt[first.name]
    for parts in (4, 3, 2):
        cuts = values[np.arange(1, parts + 1) * (len(values) - 1) // parts]
        groups = np.searchsorted(cuts, by_row)
        fewest = min(
            np.bincount(groups[arm == a], minlength=parts)[:parts].min() for a in (TREATED, CONTROL)
        )
        if len(set(cuts)) == parts and (parts == 2 or fewest >= _ROWS_IN_ARM):
            return [
                f"# {printable(name)} has {first.distinct:,} values, so it is cut into groups.",
                f"stratum: {inline({'column': name, 'quantiles': parts})}",
            ]
    signs = {"lower": "<", "top": ">="}  # over half the rows have the top value
    rules = {label: f"`{name}` {sign} {values[-1]:.17g}" for label, sign in signs.items()}
    return [f"stratum: {inline({'groups': rules})}"]


def _missing_note(profile: Profile) -> str:
    return (
        f"  # missing in {profile.missing:,} rows, which will be dropped" if profile.missing else ""
    )
