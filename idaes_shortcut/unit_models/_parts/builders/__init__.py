"""Functions that add variables and equations to a column, each with the estimate that starts them."""
