"""Every layer for a set of stands, be they pixels or table rows."""
