"""The sections of the site report."""
