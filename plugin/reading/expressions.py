"""Evaluates users' QGIS expressions on features and on a network's pipes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsExpression, QgsExpressionContext, QgsFeature, QgsFields

from ...core.errors import InputError
from ...core.network.elements import Pipe
from ...core.network.schema import fields_of
from ...core.text import clipped, tr
from ..compat import cell, make_field
from .features import features_of
from .layer_reader import MappedNetwork


def evaluate(
    text: str, features: Iterable[QgsFeature], fields: QgsFields, context: QgsExpressionContext
) -> Iterator[Any]:
    """An expression's value for each feature."""
    expression = QgsExpression(text)
    context.setFields(fields)
    expression.prepare(context)
    unknown = [
        name for name in expression.referencedColumns() if fields.lookupField(name) < 0 and not name.startswith("#!")
    ]
    if unknown:
        raise InputError(
            tr(
                "The expression {text} names '{name}', which is no field. The fields are: {fields}.",
                text=clipped(text),
                name=unknown[0],
                fields=", ".join(fields.names()),
            )
        )
    for feature in features:
        context.setFeature(feature)
        value = expression.evaluate(context)
        if cause := expression.parserErrorString() or expression.evalErrorString():
            raise InputError(tr("The expression {text} fails: {cause}", text=clipped(text), cause=cause.strip()))
        yield cell(value)


def constant(text: str, context: QgsExpressionContext) -> tuple[bool, Any]:
    """Whether an expression is the same for every feature, and if so its value."""
    expression = QgsExpression(text)
    if expression.hasParserError() or expression.referencedColumns() or expression.needsGeometry():
        return False, None
    return True, next(evaluate(text, [QgsFeature()], QgsFields(), context))


def evaluate_on_pipes(text: str, mapped: MappedNetwork, context: QgsExpressionContext) -> dict[str, Any]:
    """By pipe name. The expression sees the layer's own fields, or those of the model for an INP file."""
    pipes = mapped.network.pipes
    if (source := mapped.layers.get("pipes")) is not None:
        fields, features = source.fields(), features_of(source)
    else:
        fields = QgsFields()
        for field in fields_of(Pipe):
            fields.append(make_field(field.name, field.type))
        features = (_feature(pipe, fields) for pipe in pipes)
    found = dict(zip((pipe.name for pipe in pipes), evaluate(text, features, fields, context)))
    return found | {piece: found[whole] for piece, whole in mapped.pieces.items()}


def _feature(pipe: Pipe, fields: QgsFields) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setAttributes([getattr(pipe, name) for name in fields.names()])
    return feature
