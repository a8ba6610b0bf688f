"""NetCDF files as rasters, by the CF conventions. xarray is imported only to read one."""
