"""Strategies: each answers a question by solving a series of simpler ones."""
