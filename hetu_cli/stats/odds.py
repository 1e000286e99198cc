"""Scores are kept as log odds, which lose no digits near 0 or 1."""

import numpy as np

from hetu_cli.arrays import Floats


def expit(log_odds: Floats) -> Floats:
    """e, which is exactly 0 or 1 at infinite log odds."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))


def probabilities(log_odds: Floats) -> tuple[Floats, Floats]:
    """e and 1 - e, each to full relative precision."""
    with np.errstate(over="ignore", divide="ignore"):
        against = np.exp(-log_odds)
        return 1 / (1 + against), 1 / (1 + 1 / against)
