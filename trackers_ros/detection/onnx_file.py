"""Reads an ONNX file by the few fields that we need. The `onnx` package is slow to import, and unknown to rosdep."""

import importlib
from functools import cache
from pathlib import Path
from typing import Any

# Each field's number and type in the ONNX format; a star marks a list. Protobuf keeps all other fields as they are.
_MESSAGES = {
    "Model": {"graph": (7, "Graph"), "metadata_props": (14, "*Entry")},
    "Entry": {"key": (1, "string"), "value": (2, "string")},
    "Graph": {
        "initializer": (5, "*Tensor"),
        "input": (11, "*Value"),
        "output": (12, "*Value"),
        "value_info": (13, "*Value"),
    },
    "Tensor": {"name": (8, "string"), "external_data": (13, "*Entry")},
    "Value": {"name": (1, "string"), "type": (2, "Type")},
    "Type": {"tensor_type": (1, "TensorType")},
    "TensorType": {"elem_type": (1, "int32"), "shape": (2, "Shape")},
    "Shape": {"dim": (1, "*Dimension")},
    "Dimension": {"dim_value": (1, "int64"), "dim_param": (2, "string")},
}


def read_model(path: Path) -> Any:
    """A `ModelProto`, as far as those fields go."""
    model = _model_class().FromString(path.read_bytes())
    if any(tensor.external_data for tensor in model.graph.initializer):  # its weights are in other files
        return importlib.import_module("onnx").load(str(path), format="protobuf")
    return model


@cache
def _model_class() -> Any:
    descriptors, pools, factories = (
        importlib.import_module(f"google.protobuf.{name}")
        for name in ("descriptor_pb2", "descriptor_pool", "message_factory")
    )
    schema = descriptors.FileDescriptorProto(name="onnx_in_part.proto")
    for message_name, fields in _MESSAGES.items():
        message = schema.message_type.add(name=message_name)
        for name, (number, text) in fields.items():
            field, kind = message.field.add(name=name, number=number), text.lstrip("*")
            field.label = field.LABEL_REPEATED if kind != text else field.LABEL_OPTIONAL
            if kind in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
        if message_name == "Dimension":  # a number or a name, never both
            message.oneof_decl.add(name="value")
            for field in message.field:
                field.oneof_index = 0
    pool = pools.DescriptorPool()
    pool.Add(schema)
    # Ubuntu's protobuf has only the older of these.
    make = getattr(factories, "GetMessageClass", None) or factories.MessageFactory(pool).GetPrototype
    return make(pool.FindMessageTypeByName("Model"))
