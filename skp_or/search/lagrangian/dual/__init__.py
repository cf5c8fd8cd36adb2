"""The Lagrangian bound, and the methods that look for its best multipliers."""
