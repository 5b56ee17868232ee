"""Networks that say what kind of event a window holds."""
