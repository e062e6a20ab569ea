"""Samplers, and their adapters to other libraries."""
