"""What only the chapters use: the papers' designs and layouts, and the scoring of the ledger."""
