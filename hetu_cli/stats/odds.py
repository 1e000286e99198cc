"""Scores are kept as log odds, which lose no digits near 0 or 1."""

import numpy as np

from hetu_cli.arrays import Floats


def probabilities(log_odds: Floats) -> tuple[Floats, Floats]:
    """e and 1 - e, each to full relative precision."""
    with np.errstate(over="ignore", divide="ignore"):
        odds_against = np.exp(-log_odds)
        return 1 / (1 + odds_against), 1 / (1 + 1 / odds_against)
