"""Run every pair of options, and write the table of what combines into docs/options.md.

python -m tests.combinations
"""

import re
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

import hetu_cli
from tests.studies import CONFIG, ROOT, codes, make_frame

OPTIONS = {
    "`propensity: none`": {"propensity": {"formula": "none"}},
    "`propensity.score`": {"propensity": {"score": "e"}},
    "`formula: auto`": {"propensity": {"formula": "auto"}},
    "`fit: balance`": {"propensity": {"fit": "balance"}},
    "`propensity.overall`": {"propensity": {"overall": "x"}},
    "`h`": {"h": "att"},
    "`trimming`": {"trimming": {"overlap": "both"}},
    "`preset: robust`": {"preset": "robust"},
    "`preset: learned`": {"preset": "learned"},
    "`small_sample`": {"test": {"variance": "small_sample"}},
    "`adjust_outcome`": {"test": {"adjust_outcome": True}},
    "`cluster`": {"cluster": ["c", "layer"]},
    "`survey_stratum`": {"survey_stratum": "layer"},
    "`sampling_weight`": {"sampling_weight": "v"},
    "`frequency_weight`": {"frequency_weight": "n"},
    "a binary outcome": {"outcome": {"column": "well", "positive": "yes"}},
    "a censored outcome": {"outcome": {"time": "days", "event": "died", "horizon": 12}},
    "`competing`": {"outcome": {"time": "days", "event": "cause", "positive": 1, "competing": 2}},
    "several arms": {"treatment": {"column": "dose", "treated": [1, 2], "control": 0}},
    "`stratum.each`": {"stratum": {"each": ["s", "layer"]}},
    "`missing: indicator`": {"missing": "indicator"},
    "`missing: impute`": {"missing": "impute", "imputation": {"count": 2}},
    "`imputation.column`": {"imputation": {"column": "copy"}},
    "`sensitivity`": {"sensitivity": 1.5},
}
PAGE, TABLE = ROOT / "docs/options.md", re.compile(r"(?m)^\| Option \| Refused with .*\n(\|.*\n)*")


@cache
def data(stacked):
    frame, rng = make_frame(60, "ab"), np.random.default_rng(0)
    size = len(frame)
    frame = frame.assign(
        y=frame.y.round(1),
        e=1 / (1 + np.exp(-0.7 * frame.x)),
        c=np.arange(size) % 25,
        layer=np.arange(size) % 2,
        v=rng.uniform(0.5, 2, size),
        n=rng.integers(0, 4, size),
        well=np.where(frame.y > 1, "yes", "no"),
        days=rng.integers(1, 25, size),
        died=rng.random(size) < 0.7,
        cause=rng.choice(3, size, p=[0.15, 0.55, 0.3]),
        dose=frame.t * (1 + np.arange(size) // 2 % 2),
    )
    holes = frame.index % 12 == 0
    if not stacked:
        return frame.assign(z=frame.z.mask(holes))
    return pd.concat(frame.assign(z=frame.z + k * holes, copy=k) for k in (1, 2))


def merged(first, second):
    """Both options' keys; None if they are two values of one key."""
    both = dict(first)
    for key, value in second.items():
        if key in both and (key == "outcome" or not isinstance(value, dict)):
            return None
        both[key] = merged(both[key], value) if key in both else value
    return None if None in both.values() else both


PAIRS = [pair for pair in combinations(OPTIONS, 2) if merged(*map(OPTIONS.get, pair))]


@cache
def run(*names):
    """The report, or the error that refuses these options."""
    settings = merged(*map(OPTIONS.get, names)) if names[1:] else OPTIONS[names[0]]
    try:
        return hetu_cli.analyze(CONFIG | settings, data("`imputation.column`" in names))
    except hetu_cli.HetuError as error:
        return error


def table():
    refused, noted = ({name: [] for name in OPTIONS} for _ in range(2))
    for first, second in PAIRS:
        found = run(first, second)
        kind = refused if isinstance(found, Exception) else None
        if not kind and codes(found.to_dict()) & {"adjustment_skipped", "preset_left_out"}:
            kind = noted
        if kind:
            kind[first].append(second)
            kind[second].append(first)
    lines = [
        "| Option | Refused with | Runs, with a part left out and a note, with |",
        "|---|---|---|",
    ]
    for name in OPTIONS:
        if refused[name] or noted[name]:
            lines.append(f"| {name} | {', '.join(refused[name])} | {', '.join(noted[name])} |")
    free = [name for name in OPTIONS if not (refused[name] or noted[name])]
    return "\n".join([*lines, f"| {', '.join(free)} | Nothing | Nothing |", ""])


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table(), PAGE.read_text()))
