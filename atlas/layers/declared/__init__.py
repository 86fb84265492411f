"""The layers, by subject. Each file here has a list `LAYERS`, and is found by being here."""
