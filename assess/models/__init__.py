"""The statistical models, one module each, and the parts they share."""
