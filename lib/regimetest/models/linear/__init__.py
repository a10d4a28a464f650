"""The switching autoregression and the switching regression."""
