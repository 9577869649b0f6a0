"""The scenes, and the options that make a variant of one."""

from dataclasses import dataclass

HEAVY_SCENES = {
    "overdraw": "Blended overdraw",
    "textures": "Trilinear textures",
    "lit": "Lit meshes",
    "lit-msaa": "Lit meshes, 4x MSAA",
    "raymarch": "Ray marcher",
    "triangles": "500,000 triangles",
    "draws": "5,000 draws",
    "nbody": "N-body",
    "matmul": "Matrix product",
    "upload": "Upload, mips, read-back",
}
COMMAND_SCENES = {
    "widgets": "5,000 widgets, rebinding",
    "passes": "240 small passes",
    "submits": "200 submits and waits",
    "dispatches": "2,000 tiny dispatches",
    "copies": "4,096 small copies",
    "descriptors": "3,000 descriptor updates",
}
SCENES = HEAVY_SCENES | COMMAND_SCENES
GROUPS = {"heavy": HEAVY_SCENES, "commands": COMMAND_SCENES}
GROUP_TITLES = {"heavy": "Heavy work", "commands": "Small commands"}
SINGLE_SAMPLED_SCENES = ("overdraw", "textures", "lit", "raymarch", "triangles", "draws", "widgets", "descriptors")
TEXTURE_FORMATS = ("rgba8", "bgra8", "srgb")
COLOR_FORMATS = (*TEXTURE_FORMATS, "rgb10a2", "rgba16f")
DEPTH_FORMATS = ("d32", "d16", "d24s8", "d32s8")


@dataclass(frozen=True)
class Workload:
    scene: str
    width: int = 1280
    height: int = 720
    scale: int = 1
    msaa: bool = False
    color_format: str = COLOR_FORMATS[0]
    depth_format: str = DEPTH_FORMATS[0]
    texture_format: str = TEXTURE_FORMATS[0]
    shader_compiler: str = "glslang"
    push_descriptors: bool = True

    def arguments(self) -> list[str]:
        """How the benchmark program is told of this workload."""
        values = {
            "--width": self.width,
            "--height": self.height,
            "--scale": self.scale,
            "--format": self.color_format,
            "--depth-format": self.depth_format,
            "--texture-format": self.texture_format,
        }
        flags = [str(word) for pair in values.items() for word in pair]
        switches = {"--msaa": self.msaa, "--push-descriptors": self.push_descriptors and self.scene == "descriptors"}
        return [self.scene, *flags, *(switch for switch, given in switches.items() if given)]
