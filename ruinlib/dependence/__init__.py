"""Dependent risks: copulas, sums, allocation of capital, and companies with several lines."""
