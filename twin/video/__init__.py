"""Video: what a camera at a crossing sees, and how well a detector sees it."""
