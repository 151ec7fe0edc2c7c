"""The bench: runs detectors over labelled clips, and scores them."""
