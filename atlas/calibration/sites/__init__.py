"""A calibration on measurements: `reading` the sites, `placing` them, `fitting` at each, and `spreading` the fits."""
