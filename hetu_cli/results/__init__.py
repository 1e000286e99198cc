"""Frozen results. The terminal tables, the JSON, the CSVs and the page are views of them.

A number that is undefined is None, and the `reason` beside it says why.
"""
