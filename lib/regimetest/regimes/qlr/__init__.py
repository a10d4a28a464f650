"""Cho and White's quasi-likelihood ratio test, and its critical values."""
