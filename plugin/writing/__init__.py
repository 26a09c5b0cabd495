"""Outputs: where they go, how they are written, and how they are shown."""
