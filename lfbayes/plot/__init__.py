"""Every figure as a function. Each takes an optional ``ax`` and returns the Axes it drew on."""

import lazy_loader

# The figures are listed in __init__.pyi. Each loads on first use, and Matplotlib with it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
