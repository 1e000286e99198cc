"""The kinds of outcome. Each holds all that differs by kind."""
