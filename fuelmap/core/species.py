"""The species, by their English, Russian and Latin names and foresters' abbreviations."""

from fuelmap.core.spelling import by_spelling, fold

# The grouping of minor trees under the thirteen species is model-labelled.
_SPECIES_SPELLINGS = {
    "pine": "сосна, сосна обыкновенная, сосняк, scots pine, pinus, pinus sylvestris,"
    "pinus silvestris, pinus pallasiana, pinus pithyusa, pinus sosnowskyi",
    "spruce": "ель, ельник, norway spruce, picea",
    "fir": "пихта, пихтарник, abies",
    "larch": "лиственница, лиственничник, larix",
    "cedar": "кедр, кедровник, сосна кедровая, кедровая сосна, сосна сибирская, сосна корейская,"
    "сосна кедровая сибирская, siberian pine, korean pine, pinus sibirica, pinus koraiensis",
    "oak": "дуб, дубрава, quercus",
    "oak_coppice": "дуб низкоствольный, дуб порослевой, coppice oak",
    "stone_birch": "берёза каменная, каменная берёза, берёза эрмана, betula ermanii",
    "other_hardwood": "прочие твердолиственные, твердолиственные, бук, граб, ясень, клён, вяз,"
    "ильм, beech, hornbeam, ash, maple, elm, fagus, carpinus, fraxinus, acer, ulmus",
    "birch": "берёза, березняк, betula",
    "aspen": "осина, осинник, populus tremula",
    "other_softwood": "прочие мягколиственные, мягколиственные, липа, ольха, тополь, ива,"
    "lime, linden, alder, poplar, willow, tilia, alnus, populus, salix, chosenia",
    "dwarf_pine": "кедровый стланик, стланик кедровый, стланик, pinus pumila",
}
# Бк is beech, as in most of Russia; in the Far East it can stand for stone birch.
_ABBREVIATIONS = {
    "pine": "со, сос",
    "spruce": "еа, ес",
    "fir": "пх, пб, пс, пц",
    "larch": "лц, лст, листв",
    "cedar": "кд, кдр, кк",
    "oak": "дв, дч, дм, дс",
    "oak_coppice": "дн, дп, днн",
    "stone_birch": "бкм, бкам, бэ",
    "other_hardwood": "бк, гр, гб, я, яс, кл, кло, клп, вз, ил, илм",
    "birch": "бб, бп, бр, бер",
    "aspen": "ос",
    "other_softwood": "лп, лип, ол, олс, олч, олх, ив, ивд, т, тп, чз",
    "dwarf_pine": "кс, кст",
}
_SPECIES_BY_SPELLING = by_spelling(_SPECIES_SPELLINGS)
_SPECIES_BY_ABBREVIATION = by_spelling(_ABBREVIATIONS)
# Not folded: Latin B could be birch, while its Cyrillic look-alike stands for elm.
_FORESTERS_LETTERS = {
    **dict.fromkeys("сc", "pine"),
    **dict.fromkeys("еe", "spruce"),
    **dict.fromkeys("кk", "cedar"),
    **{
        "п": "fir",
        "л": "larch",
        "д": "oak",
        "б": "birch",
        "г": "other_hardwood",
        "в": "other_hardwood",
    },
}

SPECIES = tuple(_SPECIES_SPELLINGS)
CONIFERS = frozenset({"pine", "spruce", "fir", "larch", "cedar", "dwarf_pine"})


def species_name(text: str) -> str | None:
    """One of `SPECIES` from an English, Russian or Latin name or a forester's letter."""
    if letter := _FORESTERS_LETTERS.get(text.strip(" .\xa0").lower()):
        return letter
    # Latin letters alone are read only where they copy the commonest: PC or EC may be anything.
    is_russian = not text.isascii() or fold(text) in ("oc", "kc")
    if is_russian and (name := _SPECIES_BY_ABBREVIATION.get(fold(text))):
        return name
    words = text.split()
    # The longest known start wins: "Pinus sibirica Du Tour" is cedar, "Picea abies" spruce.
    for length in range(min(len(words), 4), 0, -1):
        start = fold(" ".join(words[:length]))
        if start in _SPECIES_BY_SPELLING:
            # An unlisted pine could be a pine, a cedar or a dwarf pine.
            return None if start == "pinus" and len(words) > 1 else _SPECIES_BY_SPELLING[start]
    return None
