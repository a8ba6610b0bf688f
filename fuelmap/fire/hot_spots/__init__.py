"""Hot spots of NASA FIRMS as a map of fires."""
