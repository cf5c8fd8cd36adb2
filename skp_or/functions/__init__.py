"""The families of submodular functions, one a file, and what they share."""
