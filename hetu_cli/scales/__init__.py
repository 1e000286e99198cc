"""What is estimated. Each takes the arms' distributions, and gives estimates and projections."""
