"""Plots, drawn from summaries, so that they do not grow with the rows."""
