"""Check a closed-form lot-sizing model against a simulation of your factory.

The names in `__all__`, which `__init__.pyi` lists, are the public interface; the modules behind
them are not. Each is imported on first use, so that a job loads only the libraries that it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
