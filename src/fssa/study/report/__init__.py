"""Tables as files, the comparison with published values, and the report's page."""
