"""Scores are kept as log odds, which lose no digits near 0 or 1."""

from scipy.special import expit

from hetu_cli.arrays import Floats


def probabilities(log_odds: Floats) -> tuple[Floats, Floats]:
    """e and 1 - e, each to full relative precision."""
    return expit(log_odds), expit(-log_odds)
