"""The Monte Carlo likelihood-ratio tests, and the procedures built on them."""
