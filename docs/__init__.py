"""The manual, and what generates its tables."""
