"""The native searches, and the parts that they are built from."""
