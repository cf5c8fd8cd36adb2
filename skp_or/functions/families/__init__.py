"""The families of submodular functions, one to a file, and their sums."""
