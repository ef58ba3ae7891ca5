"""Ready-made configs for IDAES's ``GenericParameterBlock``, from the tables of ``chemicals``."""

from idaes_shortcut.properties.packages.activity import activity_package
from idaes_shortcut.properties.packages.cubic import cubic_package
from idaes_shortcut.properties.packages.ideal import ideal_package

__all__ = ["activity_package", "cubic_package", "ideal_package"]
