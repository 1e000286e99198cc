"""From files to a typed table, and from the table to the cohort of strata and arms."""
