"""What the techniques that build a draw from other draws share."""
