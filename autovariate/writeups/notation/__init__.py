"""How a formula is set."""
