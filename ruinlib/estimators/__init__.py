"""Simulation of the surplus, and the estimators built on it."""
