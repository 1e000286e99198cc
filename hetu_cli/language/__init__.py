"""Expressions and formulas. The project interprets them; no text is ever run as Python."""
