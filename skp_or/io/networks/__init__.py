"""Road networks: where they come from, and the trips along them."""
