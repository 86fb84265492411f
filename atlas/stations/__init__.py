"""A site's screened measurements, and their pairing with another record: what studies and calibrations share."""
