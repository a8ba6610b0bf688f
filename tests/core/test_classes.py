"""Arrays of classes against plain lists of their names."""

from collections import Counter

import numpy as np
import pytest

from fuelmap.core.classes import Classes, combine
from fuelmap.core.lookup import look_up


@pytest.mark.parametrize("count", [1, 2, 7, 30, 700])
@pytest.mark.parametrize("size", [0, 3, 200])
def test_classes_behave_as_their_names(count, size):
    random = np.random.default_rng(count + size)
    labels = [str(number) for number in range(count)]
    columns = [
        Classes(random.integers(low, count, size, np.int32), labels) for low in (0, count // 2, 0)
    ]
    names = [[labels[at] for at in column.index] for column in columns]
    assert columns[1].counts() == Counter(names[1])
    for test in (str.isdigit, "1".__ne__, "0".__eq__, lambda name: int(name) % 2):
        assert columns[0].where(test).tolist() == [bool(test(name)) for name in names[0]]
    assert look_up(range(count), columns[0].index).tolist() == list(map(float, names[0]))
    index, found = combine(*columns)
    assert [found[at] for at in index] == list(zip(*names, strict=True))
    assert len(found) == len(set(zip(*names, strict=True)))
    assert index.dtype == np.int32
