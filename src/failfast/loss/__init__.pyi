from ._meanings import ADDED, Meaning, in_stims_words
from ._system import Seen, loss_system

__all__ = ["ADDED", "Meaning", "Seen", "in_stims_words", "loss_system"]
