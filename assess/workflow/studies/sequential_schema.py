"""The keys of `[sequential]`."""

from assess.workflow.sections import Section


class SequentialSection(Section):
    pass
