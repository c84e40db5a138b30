"""The input file of the NOAA toolbox's VPA/ADAPT."""
