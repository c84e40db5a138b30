"""What every table of yearly values has."""

MIN_YEARS = 5
YEAR_NAMES = ("year", "yr", "season", "years")
# SPiCT's names for a column of dates, which serves where there is no column of years.
DATE_NAMES = ("timeC", "time_c", "time_start", "time", "date", "timeI", "time_i", "timeI1")
