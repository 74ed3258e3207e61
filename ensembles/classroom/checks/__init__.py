"""The self-checks of the coding exercises, a module for each chapter."""
