"""Lease areas and candidate points, side by side."""
