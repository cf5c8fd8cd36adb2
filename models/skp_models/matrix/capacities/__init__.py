"""Recognises sites with capacities."""
