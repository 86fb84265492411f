"""The sections of the survey's report. A section is None where a site's findings hold nothing for it."""
