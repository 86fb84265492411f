"""What is asked of a finished atlas or of measurements. Each study has findings, and sections that show them."""
