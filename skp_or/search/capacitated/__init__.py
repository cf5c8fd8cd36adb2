"""The Lagrangian search for sites with capacities."""
