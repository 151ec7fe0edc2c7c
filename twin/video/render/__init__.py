"""A camera's view of a simulated crossing. Metres count from the middle of the crossing: x along the
rails, y along the road from signal A toward signal B, and z up."""
