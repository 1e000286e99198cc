"""Every scale. The JSON, the CSV files, the tables, the plot and the tests of equality follow."""

from hetu_cli.scales import hazard_ratio, mann_whitney, means, median, ratios

SCALES = [
    mann_whitney.MANN_WHITNEY,
    means.MEAN_DIFFERENCE,
    median.MEDIAN_DIFFERENCE,
    means.RISK_DIFFERENCE,
    ratios.RISK_RATIO,
    ratios.ODDS_RATIO,
    hazard_ratio.HAZARD_RATIO,
]
# What is estimated in each stratum: those, and each arm's own figures.
ESTIMATED = {scale.key: scale for scale in [*SCALES, *means.OF_ARMS]}
