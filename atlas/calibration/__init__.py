"""The ways to calibrate the source against a reference, one file each."""
