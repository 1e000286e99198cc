"""Delimited text: its dialects, and numbers as people write them."""
