"""Train detection: track circuits and axle counters."""
