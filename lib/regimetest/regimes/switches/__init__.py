"""What switches: the mean, the volatility, both or neither."""
