"""A stochastic simulator of individuals, independent of the model's equations."""
