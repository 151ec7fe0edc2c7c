"""The site model, messages, the simulated world, diagnosis, stores and replay."""
