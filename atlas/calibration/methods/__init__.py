"""One file a method, named as `calibration.method` names it. Each has a `Method`, which is a `Calibrator`."""
