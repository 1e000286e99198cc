"""Flexible learners, which sum confounding up in three columns. Only they need scikit-learn."""
