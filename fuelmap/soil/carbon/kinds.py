"""What a horizon is made of, judged by its analyses first and its index second."""

import math
import re

from fuelmap.core.names import fold
from fuelmap.soil.carbon.equations import HUMUS_PER_CARBON, ORGANIC_FROM_PERCENT
from fuelmap.soil.carbon.horizons import Horizon

# Model-labelled. These match folded text, in which Cyrillic look-alikes are Latin.
_PEATY = re.compile(f"t(?!o|pa)|[ao]t|o?h(?!e|u)|peat|muck|{fold('торф')}|{fold('перегной')}")
_LITTER = re.compile(f"a[o0](?!a)|o(?![aet])|o[ie]|[lf]\\d?$|litter|{fold('подстилка')}")
_STANDARD_PEATY = ("o2", "o3")
_ROCK = re.compile(f"r(ca)?$|(bed)?rock|{fold('скала')}")


def first_known(*values: float) -> float:
    """The first value that is not NaN, else NaN."""
    return next((value for value in values if not math.isnan(value)), math.nan)


def named_peaty(horizon: Horizon) -> bool:
    """Whether the index is that of a peaty or mucky horizon."""
    index, standard = fold(horizon.symbol), fold(horizon.standard_symbol)
    return bool(_PEATY.match(index)) or (standard in _STANDARD_PEATY and not _LITTER.match(index))


def named_litter(horizon: Horizon) -> bool:
    """Whether the index is that of litter."""
    indices = (horizon.symbol, horizon.standard_symbol)
    return not named_peaty(horizon) and any(_LITTER.match(fold(index)) for index in indices)


def is_rock(horizon: Horizon) -> bool:
    return bool(_ROCK.match(fold(horizon.symbol)))


def humus(horizon: Horizon) -> float:
    """Humus in per cent, as given or from carbon."""
    return first_known(horizon.humus, horizon.carbon * HUMUS_PER_CARBON)


def ignition_loss(horizon: Horizon) -> float:
    """Loss on ignition in per cent, where it measures organic matter.

    In mineral horizons the loss of a bulk analysis is largely water and carbonate.
    """
    if named_litter(horizon) or named_peaty(horizon):
        return first_known(horizon.loss_on_ignition, horizon.bulk_loss_on_ignition)
    return math.nan if humus(horizon) < ORGANIC_FROM_PERCENT else horizon.loss_on_ignition


def organic_matter(horizon: Horizon) -> float:
    """Organic matter in per cent, NaN if nothing measures it."""
    return first_known(ignition_loss(horizon), humus(horizon))


def is_organic(horizon: Horizon) -> bool:
    matter = organic_matter(horizon)
    if math.isnan(matter):
        return named_litter(horizon) or named_peaty(horizon)
    return matter >= ORGANIC_FROM_PERCENT
