"""The papers' designs, table layouts and generated readings, which only the chapters use."""
