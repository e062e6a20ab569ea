"""How a chart is laid out."""
