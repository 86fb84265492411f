"""ERA5 straight from ECMWF, for the setting `product`. `key` finds the user's key to the Climate Data Store."""
