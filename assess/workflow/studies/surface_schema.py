"""The keys of `[surface]`."""

from assess.workflow.sections import Section


class SurfaceSection(Section):
    pass
