"""Programs as problems: working folders, templates, and readers of their output."""
