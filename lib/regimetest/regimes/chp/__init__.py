"""Carrasco, Hu and Ploberger's test of parameter constancy."""
