"""Reads recorder logs and message files, and brings them into a store."""
