"""Where runs end up."""

from .fates import Fates
