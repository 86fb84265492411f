"""What measurements say by themselves."""
