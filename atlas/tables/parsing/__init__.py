"""From a file's bytes to rows, columns and time stamps. Knows nothing of wind."""
