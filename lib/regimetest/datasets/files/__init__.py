"""Users' own files.

Bytes become `rows`, and rows in any of the `layouts` one tidy `table`. From that we `choose`
series, whose cells become `numbers` and dates.
"""

from regimetest.datasets.files.read import read_series

__all__ = ["read_series"]
