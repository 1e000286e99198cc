"""A first config: written from a data file, or copied from the shipped example."""
