"""The self-checks, in a module for each chapter, named as the chapter is without its number."""

import tomllib
from pathlib import Path

# The name of the check for each exercise number that old copies of the chapters use.
NUMBERED = tomllib.loads(Path(__file__).with_name("numbered.toml").read_text("utf-8"))
