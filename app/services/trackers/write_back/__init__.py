"""Writing accepted assignments to the tracker, and taking them back."""
