# A quarter of the aquifer in prisms, made by Gmsh from tc9.geo. The patch `well` lies 0.5 m from the axis.
file: ../../meshes/tc9.msh
