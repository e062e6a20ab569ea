"""Derivations written up as text, Markdown, HTML or LaTeX."""
