"""What the user wrote: formulas, distributions, combinators and files."""
