"""Probability laws, and what is measured on a single law."""
