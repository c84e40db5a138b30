"""The keys of `[reproductive_potential]`."""

from assess.workflow.sections import Section


class ReproductivePotentialSection(Section):
    pass
