"""Ready-made configs for IDAES's ``GenericParameterBlock``, from the tables of ``chemicals``."""

from idaes_shortcut.properties.packages.ideal import ideal_package

__all__ = ["ideal_package"]
