"""Solving a monotone equation for its variable, one move at a time."""
