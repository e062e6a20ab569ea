"""What the user described: distributions by formula, data and combinations."""
