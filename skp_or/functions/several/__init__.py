"""Several functions at once: their worst case or tail, and floors under them."""
