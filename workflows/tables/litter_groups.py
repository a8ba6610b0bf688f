"""A model-labelled grouping of the national soil legend by the litter that its soils carry.

The groups follow the names in the legend. A complex goes with the soil that it names first.
"""


def _codes(text: str) -> tuple[int, ...]:
    spans = [[int(end) for end in span.split("-")] for span in text.split()]
    return tuple(code for span in spans for code in range(span[0], span[-1] + 1))


SOIL_GROUPS = {
    name: _codes(codes)
    for name, codes in {
        "arctic, primitive and tundra podburs": "1-6 11-16 195 197 198 206 207 209-212 217-220 "
        "229 234-236 240 245 282 308",
        "peaty tundra gleys": "7-10 208 213-216 225 230-233 239",
        "taiga gleys and cryozems": "17-22 221-224 226-228 241-244",
        "podzolic": "23-35",
        "peaty podzolic gleys and podzols": "36 37 62",
        "sod-podzolic": "38-53",
        "sod and meadow gleys": "54 55 84 85 101 114 171-178 180 192 194 247 250 296",
        "podzols": "56-58 60 61 237",
        "podburs and dry-peaty": "59 63-67 238",
        "raw-humus brownzems": "68-71",
        "sod-taiga, pale and calcareous": "72-83 86 87",
        "volcanic": "88-95",
        "brown forest": "96-100 160-162",
        "grey forest, steppe and sands": "102-113 115-159 179 181-186 261-267 277-281 288-295 "
        "297-302",
        "peat": "163-170 246 248 249 251-260",
        "floodplain and mountain meadow": "187-191 193 196 199-205",
    }.items()
}

# These have no profiles. Forest mapped on them still has litter, so each borrows a group's.
BORROWED = {
    "not in the legend file, and numbered among steppe complexes": (
        _codes("268-276 283-287"),
        "grey forest, steppe and sands",
    ),
    "stone fields, loose rock or sand": (_codes("303-305"), "grey forest, steppe and sands"),
    "ice or water, where forest means that the soil map is too coarse": (
        _codes("306 307"),
        "podzolic",
    ),
}
