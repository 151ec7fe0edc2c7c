"""The station interlocking (ЕЦ) and its point machines."""
