"""K-values and enthalpies from any property package, ready-made packages, and VLE smoothing."""
