"""Recognises a file's format by its content, and opens it as rows of text or as a table."""
