"""Running jobs block by block on any workers, and keeping their results whole and current."""
