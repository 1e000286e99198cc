"""What a column's name says that it holds. Both `hetu init` and the warnings go by this table."""

import re
from functools import lru_cache
from typing import Literal

# The columns that number the copies of imputed data in R's mice, Stata, SAS and SPSS.
IMPUTATION_COLUMNS = (".imp", "_mi_m", "_Imputation_", "Imputation_")

Kind = Literal[
    "person",
    "identifier",
    "cluster",
    "psu",
    "survey stratum",
    "stratum",
    "weight",
    "maybe weight",
    "treatment",
    "treatment weight",
    "replicate",
    "score",
    "matched set",
    "copy",
    "endpoint",
    "parameter",
    "time",
    "event",
    "surely event",
    "censored",
    "entry",
    "exit",
    "age",
    "exposure",
    "follow-up",
    "duration",
    "count",
    "earlier",
]


def _word(choices: str) -> str:
    """A name that has one of these among its words."""
    return rf"(.*_)?({choices})\d*(_.*)?"


_NUMBER = "id|no|nr|num|number|code|key"
_PERSON = (
    "patient|pat|pt|subject|subj|person|pers|participant|respondent|resp|individual|indiv|ind|"
    "member|bene|beneficiary|enrollee|student|pupil|child|user|customer|employee|worker|animal"
)
_GROUP = (
    "school|class|classroom|teacher|hospital|hosp|clinic|site|cent(er|re)|practice|provider|"
    "physician|doctor|surgeon|facility|ward|village|community|household|hh|family|fam|firm|litter"
)
_UNIT = "years?|yrs?|months?|weeks?|days?|hours?|time"

# Each matches the whole of a name, in lower case and with _ between its words.
_NAMES: dict[Kind, str] = {
    # CDISC, NHANES, MEPS and CPS; and the id of survival, mice and MatchIt
    "person": rf"(.*_)?({_PERSON})_?({_NUMBER})|patient|subject|subj|person|participant|respondent|"
    r"individual|u?subjid|seqn|dupersid|cpsidp|p?id|mrn|(record|study)_id",
    # Words such as lipid, opioid and medicaid end in id too.
    "identifier": _word("id|uuid|rowid|rownames?|index|key")
    + r"|(?!.*(lip|o|flu|ac|a|cov|val|rap|morb|liqu|sol|hum|br|carot|parot|k|pept)id$).*id",
    "cluster": rf"(.*_)?({_GROUP})(_?({_NUMBER}))?|" + _word("cluster|clust"),
    # NHANES, BRFSS, MEPS, NHIS, HRS and DHS
    "psu": _word("psu|sdmvpsu|varpsu|ppsu|secu|v021") + "|psu_?id",
    "survey stratum": _word(
        "sdmvstra|ststr|varstr|pstrat|vestr|v022|(var|svy|survey|design|samp(le|ling)?)_?strat(a|um)?"
    ),
    "stratum": rf"(strat(a|um)?|layer)(_?({_NUMBER}))?",
    # The same, and the ACS
    "weight": _word(
        r"(p|s|samp(le|ling)?|survey|svy|design|final|fnl|person|per|hh|ip|iptw?|llcp|asec)_?"
        r"(weights?|wgt|wt)|[a-z]*wgtp?|wght|svy_?w|iptw|ipw|perwt\d+f|wt(mec|int|saf|dr|fa|fin|ss)\w*"
    )
    + r"|(weight|wt)_(final|survey|sample)|raked_?w\d*|v005",
    "maybe weight": "weights?|wts?|p?w",
    "treatment": _word("treat(ment)?|trt|arm|drug|dose|product|regimen|therapy|procedure"),
    "treatment weight": _word(
        r"s?iptw?|s?ipw|smrw?|(ip|ps|at[etco]|overlap|propensity|matching)_?(weights?|wts?|w)|"
        r"(weights?|wts?|w)_?(at[etco]|ps)"
    ),
    "replicate": r"(.*_)?(rep(licate)?_?(weight|wgt|wtp?|w)|wt_?rep|rw|brr|jk|bsw)\w*\d",
    # MatchIt's distance, and psmatch2's
    "score": r"distance|ps|p_?score|prop(ensity)?(_?score)?",
    "matched set": rf"subclass|(pair|match(ed)?(_?(set|pair|group))?)(_?({_NUMBER}))?",
    "copy": rf"(imp|imputation|implicate|impute|mi|mi_m|mj|mult)(_?({_NUMBER}))?",
    # CDISC's basic data structure, and the etype of R's survival
    "parameter": "paramcd|paramn?",
    "endpoint": r"etype|(end_?point|parameter)(_?(cd|code|name|type))?|outcome_(name|type)",
    "time": _word(
        "time|futime|stime|survtime|days|weeks|months|years|duration|followup|follow|fu|survival|"
        "surv|os|pfs|tte|aval|tstop"
    ),
    "event": _word(
        "event|status|fustat|fstatus|died|death|dead|deceased|relapse|recurrence|failure|failed"
    )
    + "|cause|delta",
    # Not performance_status, which is measured before treatment
    "surely event": r"((vital|event|os|pfs|fu|f)_?)?status|cause|"
    r"(event|failure|death)(_?(type|code|cause))?",
    # CDISC's CNSR is 0 for an event.
    "censored": r"(?!(.*_)?(not?|non|un)_)"
    + _word(
        r"[a-z]*cnsr|(is|right|os|pfs)?(cens|censor(ed|ing)?)(fl|flag)?|(is)?alive|living|"
        r"surviv(ed|or)|event_?free"
    )
    + "|no_event",
    "entry": _word(
        r"(t|age|time)?(start|entry|enter(ed)?|begin)(age|time)?|t_?0|time_?[01]|age_?(in|0)|"
        r"(left_?)?trunc(ation)?|enroll?(ed|ment)?|recruit(ed|ment)?"
    )
    + "|from|left",
    "exit": _word(r"(t|age|time)?(stop|exit)(age|time)?|ageout|t_?1|time_?2"),
    "age": _word("age"),
    "exposure": _word(
        rf"(person|patient|member|p)_?({_UNIT})|pys?|at_?risk|(exposure|risk)_?({_UNIT})|offset"
    ),
    "follow-up": _word(
        rf"follow_?up|followed|fu|fup|futime|(obs|observation)_?({_UNIT})|"
        rf"({_UNIT})_(observed|obs|enrolled|exposed|in_study|on_study)"
    ),
    "duration": "years|months|weeks|days|time|duration|exposure",
    "count": _word("n|num|number|counts?|events|cases|deaths|episodes"),
    "earlier": _word(
        "age|since|before|prior|previous|history|baseline|per|educ|education|school|schooling|"
        "experience|marital|married|employment|smoking|pack|insurance|full|part"
    ),
}


def is_called(name: str, *kinds: Kind) -> bool:
    return any(re.fullmatch(_NAMES[kind], _joined(name)) for kind in kinds)


def words(name: str) -> list[str]:
    """`followUpDays` and `follow_up_days` alike."""
    return re.findall(r"[^\W_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())


@lru_cache(4096)
def _joined(name: str) -> str:
    return "_".join(words(name))[:80]
