"""The whole library under one name: all that is public in `exact` and `certificates`, loaded on first use.

>>> import pefcert
>>> file = pefcert.load_pef("examples/curby-28297.json")
>>> pefcert.verify(file.pef, file.model).verdict
'proved'
"""

from typing import TYPE_CHECKING

import certificates
import exact

if TYPE_CHECKING:
    from certificates import *  # noqa: F403
    from exact import *  # noqa: F403
else:
    __all__ = sorted(exact.__all__ + certificates.__all__)

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'pefcert' has no attribute {name!r}")
        return getattr(exact if name in exact.__all__ else certificates, name)

    def __dir__():
        return list(__all__)
