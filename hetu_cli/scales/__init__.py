"""What is estimated. A kernel takes the arms' distributions, and gives a projection."""
