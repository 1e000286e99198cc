"""Warnings that the data was read rightly, but does not mean what the config takes it to."""
