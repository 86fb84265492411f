"""The sections of the report on variability, one for each part of the findings."""
