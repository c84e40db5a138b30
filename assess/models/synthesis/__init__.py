"""The synthesis model: a stock taken forward from its recruits, and fitted to catch, indices and ages."""
