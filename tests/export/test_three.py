"""The files as three.js and three-vrm play them, with the calls that docs/avatars.md gives."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import egomjx
from egomjx import generated
from tests.export.avatar import rigs
from tests.export.player import Gltf

PLAY = """
import { readFileSync } from "node:fs";
import { AnimationMixer, Vector3 } from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { VRMLoaderPlugin, VRMUtils } from "@pixiv/three-vrm";
import { VRMAnimationLoaderPlugin, createVRMAnimationClip } from "@pixiv/three-vrm-animation";

const load = (loader, name) => loader.parseAsync(new Uint8Array(readFileSync(`${process.argv[1]}/${name}`)).buffer, "");

function vertices(scene, clip, update) {
  const mixer = new AnimationMixer(scene), mesh = scene.getObjectByProperty("isSkinnedMesh", true);
  mixer.clipAction(clip).play();
  mixer.setTime(0.5);
  update();
  scene.updateMatrixWorld(true);
  const place = (_, at) => mesh.localToWorld(mesh.getVertexPosition(at, new Vector3())).toArray();
  return Array.from({ length: mesh.geometry.attributes.position.count }, place);
}

const gltf = await load(new GLTFLoader(), "take.glb"), loader = new GLTFLoader();
loader.register((parser) => new VRMLoaderPlugin(parser));
loader.register((parser) => new VRMAnimationLoaderPlugin(parser));
const { vrm } = (await load(loader, "me.vrm")).userData;
const [animation] = (await load(loader, "take.vrma")).userData.vrmAnimations;
VRMUtils.rotateVRM0(vrm);
console.log(JSON.stringify([
  vertices(gltf.scene, gltf.animations[0], () => {}),
  vertices(vrm.scene, createVRMAnimationClip(animation, vrm), () => vrm.update(0)),
]));
"""


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["VRM 1.0", "VRM 0.x"])
def test_a_glb_and_a_vrma_both_move_the_mesh_as_the_specification_says(rig, tmp_path):
    modules = Path(os.environ.get("NODE_PATH", ""))
    if not (shutil.which("node") and (modules / "@pixiv/three-vrm-animation").is_dir()):
        pytest.skip("needs Node.js, with the npm packages three and @pixiv/three-vrm{,-animation} on NODE_PATH")
    avatar = rigs.saved(tmp_path / "me.vrm", **rigs.RIGS[rig])
    for name in ("take.glb", "take.vrma"):
        egomjx.write(generated.generate("curve", 0)[60:80], tmp_path / name, avatar=avatar)
    # An import ignores NODE_PATH, and looks beside the working folder.
    command = ["node", "--input-type=module", "-e", PLAY, tmp_path]
    played = json.loads(subprocess.run(command, cwd=modules.parent, stdout=subprocess.PIPE, check=True).stdout)
    file = Gltf((tmp_path / "take.glb").read_bytes())
    np.testing.assert_allclose(played, [file.skin(file.play()[15])] * 2, atol=1e-4)
