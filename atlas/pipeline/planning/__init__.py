"""Step 1: decide what to build, from metadata alone, and refuse what can be seen to be wrong."""
