"""From a design to weights: fits, trimming, tilts and balance. Arrays in, dataclasses out."""
