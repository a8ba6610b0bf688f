"""What a run writes into the output folder, beside a folder for each year."""

SOIL = "soil"
TABLES = (
    "summary.csv",
    "emissions.csv",
    "emissions_monthly.csv",
    "emissions_daily.csv",
    "disturbances.csv",
    "register.csv",
    "burned_areas.csv",
)
MANIFEST, REPORT, CATALOGUE = "manifest.json", "report.html", "catalog.json"
CATALOGUE_ITEMS = "stac"
OUTLINES = "report_outlines.json"
