"""State-space surplus production: a pool of biomass, fitted to catch and indices."""
