"""Business cycles: their dates, and whether two series share them."""
