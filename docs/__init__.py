"""The manual, and the script that writes its tables. A package, or PyWake's own `docs` would be imported instead."""
