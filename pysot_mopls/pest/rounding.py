"""The old home of what is now in `templates`."""

from .templates import Rounding, _Narrow  # noqa: F401
