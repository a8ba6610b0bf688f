"""Every layer for a set of stands, be they pixels or table rows.

model = FuelModel(folder)
stands = attributes.build_stands(model, {"species": Classes.of(names)}, {"age": ages, ...})
foliage = loads.Loads(model, stands)["foliage"]
"""
