"""Running compiled code: devices, precision, batches, workers and the compile cache."""
