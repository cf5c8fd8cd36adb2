"""Decides the layout of rows of text, and reads each layout."""
