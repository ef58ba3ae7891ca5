"""What the columns share: their bases, the builders of their equations, and their checks."""
