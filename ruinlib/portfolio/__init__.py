"""One period of a portfolio: aggregate claims, dependence and allocation."""
