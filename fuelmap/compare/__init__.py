"""A run's maps beside inventory stands, published totals, other maps and field plots."""
