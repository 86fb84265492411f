"""The sections of the validation's report. A section is None where the findings hold nothing for it."""
