"""The vision service: real and emulated cameras on the bus."""
