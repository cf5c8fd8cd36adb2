"""The last steps of a plan, which run a tree or a named algorithm."""
