"""The codes of land-cover products, as forest types. Any other class is not forest."""

from collections.abc import Iterable, Mapping


def _legend(forest: Mapping[str, Iterable[int]], others: Iterable[int]) -> dict[str, str | None]:
    named = {str(code): kind for kind, codes in forest.items() for code in codes}
    return dict.fromkeys(map(str, others)) | named


_MODIS_TREES = {"evergreen_needle": [1], "broadleaf": [2, 4], "deciduous_needle": [3]}

LEGENDS = {
    # Buchhorn et al. 2020, collection 3: 11x is closed forest, 12x open; 0 is unseen, 255 a fill.
    "cgls_lc100": _legend(
        {
            "evergreen_needle": [111, 121],
            "broadleaf": [112, 122, 114, 124],
            "deciduous_needle": [113, 123],
            "mixed": [115, 125],
            "unknown": [116, 126],
        },
        [0, *range(20, 101, 10), 200, 255],
    ),
    # Sulla-Menashe and Friedl 2018, LC_Type1. Water is 17, or 0 in MCD12C1; 255 is unclassified.
    "modis_igbp": _legend({**_MODIS_TREES, "mixed": [5]}, [0, *range(6, 18), 255]),
    # The same guide, LC_Type5.
    "modis_pft": _legend(_MODIS_TREES, [0, *range(5, 12), 255]),
}
IGBP_SAVANNAS = ("8", "9")
IGBP_NO_LAND = ("0", "17", "255")
