"""The level-crossing cabinet (АПС)."""
