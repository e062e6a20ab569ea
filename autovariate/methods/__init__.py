"""One module a technique, and the ladder that chooses among them."""
