"""How the wind of an atlas varies over the years."""
