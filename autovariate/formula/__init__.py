"""Text to SymPy, and what is known of each function."""
