"""The keys of `[closed_loop]`."""

from assess.workflow.sections import Section


class ClosedLoopSection(Section):
    pass
