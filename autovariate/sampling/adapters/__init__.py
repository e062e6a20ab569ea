"""Samplers in the shapes that other libraries ask for."""
