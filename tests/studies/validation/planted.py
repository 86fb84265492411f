"""Where the synthetic masts stand, and how their tables are read."""

import windatlas

PLACE = {"latitude": 53.5, "longitude": -6.25}
INSTANTS = windatlas.TableOptions(time_zone="UTC", stamp="instant")
