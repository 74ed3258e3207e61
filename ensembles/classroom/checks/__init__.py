"""The checks of the coding exercises, in modules whose names begin with their chapter's."""
