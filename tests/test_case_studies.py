"""The paper's case studies: its published figures, and the exact values where it samples."""

import pytest

import hetu_cli
from tests.studies import ROOT


def run(name):
    return hetu_cli.analyze(ROOT / "configs" / f"{name}.yaml").results[0]


def test_the_nsw_experiment():
    found = run("nsw_experiment")
    (pair,) = found.pairwise
    assert [(s.n_treated, s.n_control) for s in found.strata] == [(106, 161), (79, 99)]
    assert round(pair.u, 3) == 0.554  # published
    assert (pair.u, pair.se) == pytest.approx((0.5541347009, 0.0403489475), rel=1e-8)
    assert found.global_.p_value == pytest.approx(0.1797052011, rel=1e-7)
    assert found.gail_simon.statistic == pytest.approx(3.495236029, rel=1e-7)


def test_nsw_against_cps():
    found = run("nsw_cps")
    (pair,) = found.pairwise
    assert found.exact
    assert (pair.u, pair.se) == pytest.approx((0.5452122044, 0.04934861807), rel=1e-7)
    assert found.global_.statistic == pytest.approx(8.221544876, rel=1e-7)
    assert found.global_.p_value == pytest.approx(0.3595726261, rel=1e-7)
    assert found.mean_test.p_value == pytest.approx(0.1696084211, rel=1e-7)

    # As published: the sizes, the unadjusted U, and the weighted controls' means.
    assert [(s.n_treated, s.n_control) for s in found.strata] == [(106, 2169), (79, 1668)]
    assert round(found.unadjusted.pairwise[0].u, 3) == 0.426
    assert [[round(row.after.mean_control, 2) for row in s.balance] for s in found.strata] == [
        [20.97, 10.2, 0.85, 0.06, 0.1, 0.78, 1845.71, 1068.04],
        [32.25, 10.47, 0.89, 0.03, 0.24, 0.67, 1993.3, 1909.62],
    ]


def test_the_synthetic_study_recovers_its_true_effects():
    found = run("synthetic")
    for stratum, truth in zip(found.strata, [6, 2, 2], strict=True):
        assert stratum.mean_difference.ci_low < truth < stratum.mean_difference.ci_high
    for pair, truth in zip(found.pairwise, [-4, -4, 0], strict=True):
        assert pair.shift.ci_low < truth < pair.shift.ci_high
    assert found.global_.p_value < 1e-6
