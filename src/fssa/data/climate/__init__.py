"""Air temperature and precipitation from tables and NetCDF files, as monthly means."""
