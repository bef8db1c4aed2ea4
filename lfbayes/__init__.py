"""Growth, mortality and stock status from length frequencies, with honest uncertainty."""

import time

import lazy_loader

__version__ = "0.3.0"
_IMPORTED_AT = time.time()

# The public names are listed in __init__.pyi. They load on first use, so that reading data and
# --help never wait for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
