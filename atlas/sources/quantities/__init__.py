"""From a record's variables to wind, gusts, waves and pressure."""
