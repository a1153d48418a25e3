from etec._base.arrays import Array
from etec._kernel.mesh.state import MeshState

def link_triangles(
    faces: Array, neighbours: Array, halves: Array, triangles: Array, points: Array
) -> bool: ...
def renumber(old: MeshState, new: MeshState, order: Array) -> Array: ...
