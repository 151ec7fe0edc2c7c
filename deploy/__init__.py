"""Sets up and starts the containerized stack. It works from a checkout, and is not part of the wheel."""
