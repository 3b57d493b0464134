"""Constants of nature and of units."""

SECONDS_PER_YEAR = 365.25 * 86400
ZERO_CELSIUS = 273.15
