"""Masts, lidars and buoys, from their tables to one normal form."""
