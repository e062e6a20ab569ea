"""Algebra that is guided by numbers: signs and identities are seen at sample values, then recorded or proved."""
