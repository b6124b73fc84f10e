"""UCTE-DEF and IEEE CDF, through powerio. No other package knows that library."""
