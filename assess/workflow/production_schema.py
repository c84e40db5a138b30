"""The keys of a model file for a production model."""

from typing import Annotated, Literal

from pydantic import Tag

from assess.biology.production import Form
from assess.models.production.spec import Catchability
from assess.workflow import schema
from assess.workflow.sections import Section, either

_ByIndex = Annotated[
    Annotated[Catchability, Tag("<value>")] | Annotated[dict[str, Catchability], Tag("<table>")],
    either("a name, or a table of names by index"),
]


class ModelSection(Section):
    kind: Literal["production"]
    form: Form | None = None
    catchability: _ByIndex | None = None
    bias_correction: bool | None = None


class ProductionFile(schema.ModelFile):
    model: ModelSection  # type: ignore[assignment]
