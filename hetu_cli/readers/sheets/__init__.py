"""Workbooks. Formulas give their saved values, and no macro is run."""
