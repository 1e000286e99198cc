"""The first stage, in one stratum: from its rows to their weights."""
