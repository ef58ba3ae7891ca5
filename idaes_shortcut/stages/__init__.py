"""The MESH equations of a network of equilibrium stages, solved in NumPy. It knows no unit model."""
