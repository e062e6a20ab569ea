"""Envelopes for rejection: how high they must be, and how to test against them quickly."""
