"""The switching GARCH model."""
