"""Sites with capacities: the function, its arcs, and the flows on them."""
