"""The `skp-or` command."""
