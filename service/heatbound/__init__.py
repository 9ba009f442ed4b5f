"""A metering service for district heating.

Programs use it through its commands and routes. The only public Python name is `__version__`.
"""

from importlib.metadata import version

__all__ = ["__version__"]
__version__ = version("heatbound")
