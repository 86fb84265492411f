"""The wind, energy and design conditions of one place in an atlas."""
