"""numba's cache of compiled kernels, made safe against damage.

numba trusts its files. A torn one stops every later run, and since the index is written before
the code, a killed run or two racing workers can leave an entry that holds other code.
"""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime.nrt import rtsys


class KernelCache(caching.FunctionCache):
    """An entry that is not exactly what was saved for its key is compiled again."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Compiled code needs only numba's runtime. The base class would also import all that
        # numba can compile, and SciPy with it: a tenth of a district's run.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk or quota only costs the next run a compilation.
            super().save_overload(sig, data)


class _SealedFiles(caching.IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._seal(key, code), code))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling damaged bytes can raise anything.
            seal, code = super().load(key)
            if seal == self._seal(key, code):
                return pickle.loads(code)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(
            repr((self._version, self._source_stamp, key)).encode() + code
        ).digest()
