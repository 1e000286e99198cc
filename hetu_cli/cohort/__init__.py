"""From a Table to arms, strata, and each stratum's Sample."""
