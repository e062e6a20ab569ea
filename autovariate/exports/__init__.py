"""Tables, formulas and envelopes as stand-alone source code."""
