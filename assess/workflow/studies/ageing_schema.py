"""The keys of `[ageing]`."""

from assess.workflow.sections import Section


class AgeingSection(Section):
    pass
