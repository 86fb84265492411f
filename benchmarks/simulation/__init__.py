"""The stand-ins by which `europe` runs a build that is far too large for one machine."""
