"""Dufour and Luger's moment tests."""
