"""The wave footprint, as the site report and the survey both show it."""
