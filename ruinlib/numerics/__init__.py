"""Quadrature, roots, Laplace inversion and renewal equations. Knows no insurance."""
