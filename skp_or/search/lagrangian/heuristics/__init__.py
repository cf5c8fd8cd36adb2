"""The primal heuristics, which look for good selections beside the tree."""
