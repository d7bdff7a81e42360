# Three strata of prisms under a hollow 80 m wide, made by Gmsh from hillslope.geo.
file: ../../meshes/hillslope.msh
