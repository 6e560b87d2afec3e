"""A schemathesis hook. Left alone, it would hardly ever draw a matrix whose rows sum to 1."""

import copy
import random

import schemathesis

EXTREMES = (0, 1, -1, 2, 0.5, 1e-320, 1e-300, 1e-17, 1 - 1e-16, 40, -40, 1e6, 1e154, 1e308, -1e308)


@schemathesis.hook
def before_call(context, case, kwargs):
    """Swaps most JSON bodies for a working example that is changed in a place or two."""
    if case.media_type != "application/json" or not isinstance(case.body, dict):
        return
    rng = random.Random(ascii(case.body))
    body = case.operation.definition.raw["requestBody"]["content"]["application/json"]
    examples = examples_in(body, case.operation.schema.raw_schema)
    if examples and case.body not in examples and rng.random() < 0.8:
        case.body = varied(rng.choice(examples), case.body, rng)


def examples_in(media, document):
    if named := media.get("examples"):
        return [example["value"] for example in named.values()]
    return _examples_of(media["schema"], document["components"]["schemas"])


def _examples_of(schema, schemas):
    if "$ref" in schema:
        return _examples_of(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    members = [body for member in schema.get("oneOf", ()) for body in _examples_of(member, schemas)]
    return schema.get("examples", members)


def varied(example, drawn, rng):
    body = copy.deepcopy(example)
    for _ in range(rng.choice((1, 1, 2))):
        if drawn and rng.random() < 0.4:
            field = rng.choice(sorted(drawn))
            body[field] = copy.deepcopy(drawn[field])
        else:
            holder, key = _place_in(body, rng)
            holder[key] = _extreme(holder[key], rng)
    return body


def _place_in(holder, rng):
    key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    inner = holder[key]
    if inner and isinstance(inner, dict | list) and rng.random() < 0.7:
        return _place_in(inner, rng)
    return holder, key


def _extreme(value, rng):
    if isinstance(value, list) and rng.random() < 0.5:
        return rng.choice((value[:1], value[:-1], value[::-1], value[:1] * len(value), value * 2))
    return _filled(value, rng.choice(EXTREMES))


def _filled(value, number):
    if isinstance(value, list):
        return [_filled(item, number) for item in value]
    if isinstance(value, dict):
        return {key: _filled(item, number) for key, item in value.items()}
    return number if type(value) in (int, float) else value
