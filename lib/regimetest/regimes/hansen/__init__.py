"""Hansen's standardised likelihood-ratio bound."""
