"""The console's server: the pages, the live feed and the HTTP API."""
