import base64
import copy
import json
import random
import tracemalloc

import cv2
import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.export.avatar import character
from tests.export.avatar import rigs
from tests.export.player import Gltf, errors, validate

DOCUMENT, BINARY = rigs.character(turned=True)
GLB = rigs.packed(DOCUMENT, BINARY)


def embedded(data, kind="application/octet-stream"):
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def changed(*path, to, original=DOCUMENT):
    document = entry = copy.deepcopy(original)
    for key in path[:-1]:
        entry = entry[key]
    entry[path[-1]] = to
    return document


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_gltf_with_several_buffers_and_a_picture_becomes_one_glb(encoding, stroll, tmp_path):
    split, png = DOCUMENT["bufferViews"][-1]["byteOffset"], cv2.imencode(".png", np.zeros((2, 2, 3), "u1"))[1].tobytes()
    parts = [BINARY[:split] + b"odd", BINARY[split:]]
    document = changed("buffers", to=[{"uri": embedded(part), "byteLength": len(part)} for part in parts])
    document["bufferViews"][-1] |= {"buffer": 1, "byteOffset": 0}
    document["images"] = [{"uri": embedded(png, "image/png")}]
    (tmp_path / "rig.gltf").write_text(json.dumps(document, indent=1), encoding)
    file = Gltf(content := character.encode(character.read(tmp_path / "rig.gltf"), stroll))
    np.testing.assert_array_equal(file.array(4), Gltf(GLB).array(4))
    view = file.document["bufferViews"][file.document["images"][0]["bufferView"]]
    assert file.binary[view["byteOffset"] :][: view["byteLength"]] == png
    if encoding == "utf-8":
        issues = validate(content)["issues"]
        assert issues["numErrors"] == issues["numWarnings"] == 0


def test_a_compressed_mesh_is_passed_on_unread(stroll, tmp_path):
    document = copy.deepcopy(DOCUMENT)
    document["buffers"].append(
        {"byteLength": len(BINARY), "extensions": {"EXT_meshopt_compression": {"fallback": True}}}
    )
    for view in document["bufferViews"]:
        view |= {"buffer": 1, "extensions": {"EXT_meshopt_compression": dict(view)}}
    (tmp_path / "rig.glb").write_bytes(rigs.packed(document, BINARY))
    content = character.encode(character.read(tmp_path / "rig.glb"), stroll)
    written = Gltf(content).document
    assert written["bufferViews"][:5] == document["bufferViews"] and written["buffers"][1] == document["buffers"][1]
    assert np.abs(errors(content, stroll, rigs.limb_names("mixamo")).heights).max() < 0.02


def glb(*path, to):
    return rigs.packed(changed(*path, to=to), BINARY)


REFUSED = {
    "empty": (b"", "empty"),
    "FBX": (b"Kaydara FBX Binary  \0" + bytes(99), "not a glTF or VRM file.*Blender"),
    "other JSON": (b'{"left_knee": "a"}', "JSON, but not glTF"),
    "version 1": (b"glTF\1" + GLB[5:], "not version 2"),
    "header alone": (GLB[:12], "cut short"),
    "cut short": (GLB[:-100], "cut short, at"),
    "bad JSON": (GLB.replace(b'"nodes":', b'"nodes";'), "JSON cannot be read"),
    "deep JSON": (b'{"a":' + b"[" * 100_000, "damaged"),
    "another file": (glb("buffers", 0, "uri", to="rig.bin"), "refers to another file, 'rig.bin'"),
    "a picture elsewhere": (glb("images", to=[{"uri": "../skin\x1b.png"}]), r"another file, '../skin\\x1b.png'"),
    "bad base64": (glb("buffers", 0, "uri", to="data:;base64,?!"), "not base64"),
    "short buffer": (glb("buffers", 0, "byteLength", to=2**40), "lacks some"),
    "long view": (glb("bufferViews", 0, "byteLength", to=2**40), "past the end"),
    "long accessor": (glb("accessors", 0, "count", to=2**40), "past the end"),
    "cycle": (glb("nodes", 6, "children", to=[len(rigs.BONES)]), "its own ancestor"),
    "two parents": (glb("nodes", 6, "children", to=[0]), "two parents"),
    "no such node": (glb("nodes", 6, "children", to=[-1]), "entry -1 of its nodes"),
    "NaN": (glb("nodes", 0, "translation", to=[0, float("nan"), 0]), "not finite"),
    "no skeleton": (rigs.packed({"asset": {"version": "2.0"}, "nodes": [{"name": "teapot"}]}, b""), "no skeleton"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_refused_by_name_with_its_fault(content, message, tmp_path):
    (tmp_path / "rig.bin").write_bytes(BINARY)
    (tmp_path / "rig.glb").write_bytes(content)
    with pytest.raises(InputError, match=f"rig.glb: .*{message}"):
        character.read(tmp_path / "rig.glb")


ODD = [None, -1, 0, 1, 3, 24, 2**31, 10**30, 1e-30, 1e300, 0.5, True, "", "a", [], [0], [0, 0, 0], [[1]], [2, 2], {}]


def paths(value, path=()):
    for key, each in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths(each, (*path, key))


def mutants(seed, count):
    draw = random.Random(seed)
    document, binary = rigs.character(**draw.choice(list(rigs.RIGS.values())))
    tables = {key: list(paths({key: value})) for key, value in document.items()}
    for _ in range(count):
        path = draw.choice(tables[draw.choice([*tables, "nodes", "nodes", "nodes"])])
        content = bytearray(rigs.packed(changed(*path, to=draw.choice(ODD), original=document), binary))
        if draw.random() < 0.25:
            content = bytearray(rigs.packed(document, binary))
            for _ in range(draw.choice([1, 30])):
                content[draw.choice([draw.randrange(24), -1 - draw.randrange(len(binary))])] = draw.randrange(256)
        yield bytes(content)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("error")
def test_a_mutated_file_is_refused_or_animated_with_finite_numbers(seed, stroll, tmp_path):
    outcomes = set()
    for content in mutants(seed, 40):
        (tmp_path / "rig.glb").write_bytes(content)
        try:
            found = character.read(tmp_path / "rig.glb")
        except InputError:
            outcomes.add("refused")
            continue
        file = Gltf(character.encode(found, stroll[:3]))
        assert all(np.isfinite(file.array(s["output"])).all() for s in file.document["animations"][0]["samplers"])
        outcomes.add("animated")
    assert len(outcomes) == 2


def test_a_mesh_that_is_used_over_and_over_is_not_unpacked(tmp_path):
    document = copy.deepcopy(DOCUMENT)
    document["accessors"].append({"componentType": 5126, "type": "VEC3", "count": 10**12})
    document["meshes"].append({"primitives": [{"attributes": {"POSITION": 5}}] * 1000})
    document["scenes"][0]["nodes"] += range(len(document["nodes"]), len(document["nodes"]) + 200)
    document["nodes"] += [{"mesh": 1}] * 200
    (tmp_path / "rig.glb").write_bytes(rigs.packed(document, BINARY))
    tracemalloc.start()
    found = character.read(tmp_path / "rig.glb")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 and "left_knee" in found.rig.index
