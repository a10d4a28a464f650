"""A damaged file is refused when it is loaded, and never fails later."""

import json
import random
from pathlib import Path

import pytest

import regimetest as rt

SAVED = Path(__file__).with_name("saved")


def places(node):
    """Each container in a document with each of its keys; of a list, the first two."""
    keys = node if isinstance(node, dict) else range(len(node))[:2] if type(node) is list else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: f["tests"].update(items=[]), "parts of a Selection"),
        (lambda f: f.update(regimes=9), "parts of a Selection"),
        (lambda f: f["tests"]["items"][0]["fields"].update(pvalue="x"), "pvalue.* is 'x'"),
        (lambda f: f["tests"]["items"][0]["fields"].update(pvalue=7), "parts of a RegimeTest"),
        (lambda f: f["fits"]["items"][0]["fields"].update(model=-1), "model of a Fit is -1"),
        (lambda f: f["fits"]["items"][1]["fields"]["model"]["fields"].update(lags=3), "lag"),
    ],
)
def test_the_damage_is_named(damage, message):
    document = json.loads((SAVED / "format1_selection.json").read_bytes())
    damage(document["content"]["fields"])
    with pytest.raises(ValueError, match=f"damaged: .*{message}"):
        rt.load(json.dumps(document))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", sorted(SAVED.glob("format1_*.json")), ids=lambda path: path.stem)
def test_whatever_loads_can_be_shown(path):
    rng, refused = random.Random(0), 0
    for _ in range(25):
        document = json.loads(path.read_bytes())
        node, key = rng.choice(list(places(document["content"])))
        node[key] = rng.choice([None, "x", -1, [], 0.5, 99])
        if rng.random() < 0.2:
            del node[key]
        try:
            loaded = rt.load(json.dumps(document))
        except ValueError:
            refused += 1
        else:
            assert repr(loaded)
    assert refused > 10
