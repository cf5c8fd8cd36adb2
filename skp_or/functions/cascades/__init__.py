"""Independent cascades on a graph: the function, and its sample."""
