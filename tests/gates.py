"""The plug-in `gates:gated`, which lets a test stop a job of the workflow halfway."""

import os

from failfast.study._environment import STUDY_VARIABLE
from plugins import Gated


class GatedInJobs(Gated):
    """The controller, which decodes a little for the fingerprint, is neither held nor counted."""

    def before(self, syndromes):
        if STUDY_VARIABLE in os.environ:
            super().before(syndromes)


def gated():
    return {"gated": GatedInJobs()}
