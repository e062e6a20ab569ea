"""What the textbook identities share: recognising a family, and the algorithms that work from uniforms."""
