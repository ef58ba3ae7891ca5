"""The shortcut columns, their Initializer and their Scaler."""
