"""Posterior draws from a model, priors and data. Needs the optional extra `fit`."""
