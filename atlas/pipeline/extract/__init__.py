"""Step 2: read each record once, and keep the part that is needed so that it is cheap to read by place."""
