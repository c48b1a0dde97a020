"""Random ASTERIX records of every item, laid out by libasterix's definitions and not by ours."""

from asterix import base


def _variation(item):
    rule = item.cv_rule
    return rule.cv_variation if issubclass(rule, base.RuleVariationContextFree) else rule.cv_default_variation


def _linked(parts):
    """Each part but the last has its lowest bit set."""
    return b"".join(
        part[:-1] + bytes([part[-1] & 0xFE | (at < len(parts))]) for at, part in enumerate(parts, 1)
    )


def _with_fspec(items, rng, share, special):
    present = [at for at, item in enumerate(items) if item is not None and rng.random() < share] or [0]
    fspec = [sum(0x80 >> at % 7 for at in present if at // 7 == byte) for byte in range(present[-1] // 7 + 1)]
    values = (
        special.get(items[at].cv_name, lambda at=at: _value(_variation(items[at]), rng))() for at in present
    )
    return _linked([bytes([byte]) for byte in fspec]) + b"".join(values)


def _value(kind, rng):
    if issubclass(kind, base.Element | base.Group):
        return rng.randbytes(kind.cv_bit_size // 8)
    if issubclass(kind, base.Extended):
        groups = kind.cv_items_list[: rng.randint(1, len(kind.cv_items_list))]
        data = _linked([rng.randbytes(1) for _ in groups])
        return data if groups[-1][-1] is None else data[:-1] + rng.randbytes(1)
    if issubclass(kind, base.Repetitive):
        entries = [rng.randbytes((kind.cv_variation.cv_bit_size + 1) // 8) for _ in range(rng.randint(1, 3))]
        return _linked(entries) if kind.cv_rep_bytes is None else bytes([len(entries)]) + b"".join(entries)
    if issubclass(kind, base.Explicit):
        return bytes([size := rng.randint(2, 9)]) + rng.randbytes(size - 1)
    return _with_fspec(kind.cv_items_list, rng, 0.6, {})


def items_of(category):
    return [getattr(item, "cv_non_spare", None) for item in category.cv_record.cv_items_list]


def record(category, rng, special=None):
    """`special` has a function that makes the bytes of an item, by its name."""
    return _with_fspec(items_of(category), rng, rng.choice([0.3, 0.9]), special or {})


def expansion(definition, rng):
    """A reserved expansion field, whose FSPEC is one byte with no extension."""
    items = list(definition.cv_expansion.cv_items_list)
    present = [at for at, item in enumerate(items) if item is not None and rng.random() < 0.6]
    body = b"".join(_value(_variation(items[at]), rng) for at in present)
    return bytes([len(body) + 2, sum(0x80 >> at for at in present)]) + body


def part(item, *path):
    for name in path:
        item = item and (item.variation if hasattr(item, "variation") else item).get_item(name)
    return item


def number(item, *path):
    return None if (found := part(item, *path)) is None else found.as_uint()


def quantity(item, *path):
    return None if (found := part(item, *path)) is None else found.variation.content.as_quantity()
