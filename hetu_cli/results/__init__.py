"""Frozen results. The terminal, the page and the released format in `v1/` are views of them."""
