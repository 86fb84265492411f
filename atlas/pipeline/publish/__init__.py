"""Step 5: describe the atlas, and make it visible once all of it is whole."""
