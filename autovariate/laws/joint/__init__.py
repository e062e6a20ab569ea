"""The law of a joint density: each variable given the ones before it."""
