# A vertical section of 5 m by 3 m in triangles, made by Gmsh from tc7.geo. Its groups name the zones and patches.
file: ../../meshes/tc7.msh
