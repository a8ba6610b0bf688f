"""Maps of forest fuel, fire emissions and carbon."""
