"""The thin objects that users hold, and how they pickle and display."""
