"""The released format, version 1: the JSON, the attributes in Python, and the CSV files."""
