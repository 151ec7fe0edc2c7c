"""The processes that run the twin, and the command line."""
