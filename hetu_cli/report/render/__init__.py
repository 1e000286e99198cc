"""One file for each format. They know the table model, and no statistics."""
