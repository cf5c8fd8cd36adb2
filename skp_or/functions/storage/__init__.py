"""How functions hold their data: matrices by column or by row, distances and places."""
