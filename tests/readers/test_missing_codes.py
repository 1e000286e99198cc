import numpy as np
import pytest

from hetu_cli.cohort.suspects import likely_codes
from tests.readers.saving import STUDY
from tests.readers.tables import notices, read, unreadable, values
from tests.studies import ROOT, refusal

RNG = np.random.default_rng(0)
AGES, INCOMES = RNG.integers(18, 70, 500), RNG.lognormal(10, 1, 500).round()
CODED = STUDY.assign(z=STUDY.z.mask(STUDY.index < 4, -99), y=STUDY.y.mask(STUDY.index == 9, 999))


@pytest.mark.parametrize(
    ("ordinary", "codes"),
    [
        (AGES, [-99]),
        (AGES, [999]),
        (np.tile(AGES, 100), [999]),
        (AGES, [98, 99, 99]),
        (AGES, [-1] * 3),
        ([*AGES, 77, 88], [-9, -8, 9999]),
        (INCOMES, [-9, -8]),
        (INCOMES, [9999999]),
        (AGES % 5 + 1, [9] * 5),
        (AGES % 5 + 1, [99]),
        (AGES % 8 + 1, [98, 99]),
        (RNG.normal(size=500), [-99]),
        (RNG.normal(25, 3, 500), [99.9]),
        (np.arange(100), []),
        (np.arange(-9, 10), []),
        ([-1, 0, 1] * 9, []),
        ([-1, 1] * 9, []),
        ([0, 33, 66, 99] * 9, []),
        ([0, 0, 0, 1, 1, 2, 3, 4, 9], []),
        ([99] * 9, []),
    ],
)
def test_which_values_look_like_codes(ordinary, codes):
    column = np.array([*ordinary, *codes, np.nan], dtype=float)
    assert likely_codes(column) == sorted(set(codes))


def test_sound_data_is_seldom_suspected():
    rng = np.random.default_rng(1)
    draws = [
        lambda n: rng.poisson(rng.uniform(0.5, 80), n),
        lambda n: rng.negative_binomial(1, rng.uniform(0.03, 0.6), n),
        lambda n: rng.normal(rng.uniform(0, 90), rng.uniform(1, 20), n).round(),
        lambda n: rng.lognormal(rng.uniform(0, 5), 1, n).round(),
    ]
    columns = [draw(size) * 1.0 for draw in draws for size in (50, 500) for _ in range(100)]
    assert sum(bool(likely_codes(column)) for column in columns) <= 4
    shipped = read(ROOT / "sample_data/nsw.csv").columns.values()
    assert not any(likely_codes(each) for each in shipped if isinstance(each, np.ndarray))


@pytest.mark.parametrize(
    "remedy",
    [
        {"options": {"na_values": {"z": [-99], "Y": 999}}},
        {"options": {"na_values": [-99, 999]}},
        {"filter": ["z > 0", "y < 50"]},
        {"filter": ["z >= -99", "y <= 999"]},
        {"derive": {"z": "ifelse(z < 0, NA, z)", "y": "ifelse(y > 50, 50, y)"}},
        {"outcome": "x", "covariates": [], "propensity": "factor(z)"},
    ],
)
def test_the_warning_goes_once_the_codes_are_dealt_with(remedy):
    message = notices(CODED, derive={"z": "z / 10"})["suspect_codes"]
    assert "999 in y (1 row); -99 in z (4 rows)" in message
    assert "data.na_values: {y: [999], z: [-99]}" in message
    assert not notices(CODED, **remedy)


@pytest.mark.parametrize("kind", ["csv", "parquet", "stata"])
def test_codes_by_column(tmp_path, kind):
    frame = STUDY.assign(x=99.0, z=99, s="none")[:2].assign(y=[99, 1])
    getattr(frame, f"to_{kind}")(path := tmp_path / "data")
    columns = read(path, na_values={"Y": [99], "s": "none", "x": []}).columns
    assert [values(columns[name])[0] for name in "ysxz"] == [None, None, 99, 99]
    unreadable(path, "data.na_values", '"zz"', code=2, na_values={"zz": 99})


def test_a_wrong_shape_of_codes_is_explained(saved):
    refusal(saved("y\n1\n"), 2, "data.na_values.y", options={"na_values": {"y": [[1]]}})


@pytest.mark.parametrize("name", [".imp", "_mi_m", "_Imputation_"])
def test_stacked_imputations_are_not_taken_for_people(saved, name):
    stacked = STUDY.assign(**{name: STUDY.index % 3})
    path = saved(stacked.to_csv(index=False))
    assert f"imputation: {{column: {name}}}" in notices(path)["stacked_imputations"]
    assert "2 stacked" in notices(path, filter=f"{name} > 0")["stacked_imputations"]
    assert not notices(path, filter=f"{name} == 1")
    assert not notices(stacked.assign(**{name: 1}))
