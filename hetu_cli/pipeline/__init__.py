"""The steps between the cohort and the report, each in the words of the config."""
