"""A site: its file, its track graph and what follows from them."""
