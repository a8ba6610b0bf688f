"""The components of the legend's complexes, and their shares of the area (Chernova 2021)."""

from collections.abc import Iterator

FROST_CRACKS = 308
CRACK_SHARE = 0.25
SHARES = {1: (1.0,), 2: (0.6, 0.4), 3: (0.34, 0.33, 0.33)}

HEADER = ("soil", "component", "share", "basis", "source")
SOURCE = "Components model-labelled from the unit's name in the register; shares: Chernova 2021"

# Model-labelled, in the order of each name. 16 is the soil of bare spots; 303 stands for stone
# polygons. The small lakes of 260 are given no share.
# fmt: off
COMPONENTS: dict[int, tuple[int, ...]] = {
    206: (2, 303), 207: (5, 303), 208: (9, 303), 209: (11, 16, 303), 210: (12, 16, 303),
    211: (2, 16, 308), 212: (6, 16, 308), 213: (7, 16, 308), 214: (8, 308), 215: (9, 16, 308),
    216: (10, 16, 7, 308), 217: (11, 16, 308), 218: (12, 16, 308), 219: (13, 16, 308),
    220: (16, 6, 308), 221: (17, 308), 222: (18, 16, 308), 223: (19, 308), 224: (20, 16, 308),
    225: (8, 170), 226: (17, 18, 170), 227: (18, 170), 228: (20, 170), 229: (6, 16, 8),
    230: (7, 16, 8), 231: (8, 170, 16), 232: (9, 8), 233: (10, 8), 234: (11, 8, 16),
    235: (12, 8, 16), 236: (13, 8, 16), 237: (58, 62), 238: (66, 11), 239: (10, 9, 16),
    240: (12, 16), 241: (19, 16), 242: (17, 16), 243: (18, 16), 244: (20, 16), 245: (5, 308),
    246: (170, 308), 247: (192, 308), 248: (170, 8, 308), 249: (165, 8, 308), 250: (192, 8, 308),
    251: (164, 163), 252: (165, 163), 253: (166, 163), 254: (164, 163), 255: (165, 163),
    256: (164, 163), 257: (164, 165), 258: (165, 166), 259: (166, 165), 260: (164, 165),
    261: (132, 181), 262: (151, 181), 263: (152, 181), 264: (153, 181), 265: (181, 152),
    266: (181, 153), 267: (153, 182, 155), 277: (144, 155, 182), 278: (151, 182, 155),
    279: (182, 153, 155), 280: (182, 155, 153), 281: (182, 136), 282: (13, 303), 288: (182, 155),
    289: (181, 179), 290: (136, 182), 291: (140, 182), 292: (143, 181), 293: (152, 181),
    294: (153, 181), 295: (158, 181), 296: (176, 183), 297: (181, 152), 298: (181, 153),
    299: (181, 158), 300: (183, 185), 301: (184, 183), 302: (185, 176),
}
# fmt: on


def complex_rows() -> Iterator[tuple[object, ...]]:
    """One row a component. Frost cracks take their quarter, and the soils share the rest."""
    for code, components in COMPONENTS.items():
        soils = [component for component in components if component != FROST_CRACKS]
        cracks = CRACK_SHARE if FROST_CRACKS in components else 0.0
        for soil, share in zip(soils, SHARES[len(soils)], strict=True):
            yield code, soil, share * (1 - cracks), "assumption", SOURCE
        if cracks:
            yield code, FROST_CRACKS, cracks, "assumption", SOURCE
