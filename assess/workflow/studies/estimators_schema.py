"""The keys of `[estimators]`."""

from assess.workflow.sections import Section


class EstimatorsSection(Section):
    pass
