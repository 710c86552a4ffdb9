"""Simulated scenarios: a model of the series, its factors and draws, and the levels that they give."""
