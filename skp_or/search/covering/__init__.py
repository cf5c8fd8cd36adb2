"""Set covering: the target that leaves no customer out."""
