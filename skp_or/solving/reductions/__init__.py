"""Reductions: each maps a problem to an equivalent one, and maps the answer back."""
