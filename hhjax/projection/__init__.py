"""Ensembles of the model: sweeps, scenarios, forecasts and their scores."""
