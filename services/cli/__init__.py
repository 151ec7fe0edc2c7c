"""The `railtwin` command."""
