"""Brings real equipment onto the bus, through the sites' `inputs`. It only ever reads."""
