"""Coded automatic block (КАБ)."""
