"""What all readers share: their options, rows of text, numbers, units and the resulting table."""
