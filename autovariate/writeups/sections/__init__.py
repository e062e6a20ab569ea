"""What a write-up says."""
