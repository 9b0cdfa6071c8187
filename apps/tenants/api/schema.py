"""OpenAPI: what all routes share, and schemas drawn from forms."""

from typing import Any

from django import forms
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent
from drf_spectacular.utils import OpenApiParameter

from apps.tenants.forms import FlagField

Shape = dict[str, Any]

TEXT: Shape = {"type": "string"}
INTEGER: Shape = {"type": "integer"}
FLAG: Shape = {"type": "boolean"}
DECIMAL: Shape = {"type": "string", "format": "decimal", "example": "150.57"}
DATE: Shape = {"type": "string", "format": "date"}
TIME: Shape = {"type": "string", "format": "date-time"}
ANY_OBJECT: Shape = {"type": "object", "additionalProperties": {}}


def object_of(**properties: Shape) -> Shape:
    return {"type": "object", "properties": properties}


def list_of(item: Shape) -> Shape:
    return {"type": "array", "items": item}


def optional(shape: Shape) -> Shape:
    return {**shape, "nullable": True}


ERROR = object_of(error=object_of(code=TEXT, message=TEXT, details=list_of(ANY_OBJECT)))

_SHAPES: list[tuple[type[forms.Field], Shape]] = [
    (FlagField, FLAG),
    (forms.DecimalField, DECIMAL),
    (forms.IntegerField, INTEGER),
    (forms.DateTimeField, TIME),
    (forms.DateField, DATE),
    (forms.JSONField, {}),
    (forms.FileField, {"type": "string", "format": "binary"}),
]


def _field_shape(field: forms.Field) -> Shape:
    shape = next((shape for kind, shape in _SHAPES if isinstance(field, kind)), TEXT)
    if isinstance(field, forms.ChoiceField) and isinstance(field.choices, list) and field.choices:
        shape = {**TEXT, "enum": [str(value) for value, _label in field.choices if value != ""]}
    if isinstance(field, forms.MultipleChoiceField | forms.ModelMultipleChoiceField):
        shape = list_of(shape)
    return {**shape, "description": ". ".join(str(part) for part in (field.label, field.help_text) if part)}


def form_body(form: type[forms.Form]) -> dict[str, Shape] | None:
    """A form as the `request` of `extend_schema`."""
    fields = form.base_fields
    shape = object_of(**{name: _field_shape(field) for name, field in fields.items()})
    if required := [name for name, field in fields.items() if field.required]:
        shape["required"] = required
    has_file = any(isinstance(field, forms.FileField) for field in fields.values())
    return {"multipart/form-data" if has_file else "application/json": shape} if fields else None


def form_parameters(form: type[forms.Form]) -> list[OpenApiParameter]:
    """A form as the query `parameters` of `extend_schema`."""
    return [
        OpenApiParameter(name, _field_shape(field), required=field.required, description=str(field.label or ""))
        for name, field in form.base_fields.items()
    ]


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = "apps.tenants.api.views.KeyAuthentication"
    name = "apiKey"

    def get_security_definition(self, auto_schema: AutoSchema) -> Shape:
        return {"type": "http", "scheme": "bearer"}


class Schema(AutoSchema):
    def get_override_parameters(self) -> list[Any]:
        if self.method == "GET":
            return []
        return [OpenApiParameter("Idempotency-Key", str, OpenApiParameter.HEADER, description="Makes a resend safe")]

    def _route(self) -> list[str]:
        return [part for part in self.path.split("/")[3:] if part and part not in ("orgs", "{org}")]

    def get_tags(self) -> list[str]:
        return self._route()[:1]

    def get_operation_id(self) -> str:
        return "_".join([self.method.lower(), *(part.strip("{}").replace("-", "_") for part in self._route())])

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            error = ResolvedComponent("Error", ResolvedComponent.SCHEMA, ERROR, "Error")
            self.registry.register_on_missing(error)
            content = {"application/json": {"schema": error.ref}}
            operation["responses"]["4XX"] = {"description": "Refused", "content": content}
        return operation
