"""Step 1: a file becomes a table, and the facts that it states or that its provider implies."""
