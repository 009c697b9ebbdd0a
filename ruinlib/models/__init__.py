"""Loss processes and the risk model built on them."""
