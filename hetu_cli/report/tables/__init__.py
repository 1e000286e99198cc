"""One builder for each table, and the model that they all build."""
