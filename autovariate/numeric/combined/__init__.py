"""Laws read from data, and laws made from other laws."""
