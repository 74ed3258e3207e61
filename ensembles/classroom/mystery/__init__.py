"""An assessment that cannot be looked up: a recording of each student's own, and its marking.

Students need only `hand_in`. The teacher's side is the command ``ensembles mystery``.
"""

from ensembles.classroom.mystery.answers import hand_in

__all__ = ["hand_in"]
