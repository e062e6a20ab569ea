"""Derivations as text, Markdown, HTML and LaTeX."""
