"""A published atlas: its layout and encoding, and how it is opened, verified and served."""
