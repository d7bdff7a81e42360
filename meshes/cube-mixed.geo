// The unit cube with hexahedra below z = 0.5, tetrahedra above, and pyramids that join them.
DefineConstant[cells = 4, tiltX = 0, tiltY = 0]; // cells along an edge; slopes of the plane
Include "cube.geo";

Transfinite Curve{1:4, 11:14} = cells + 1;
Transfinite Curve{101:104} = Ceil(cells / 2) + 1;
Transfinite Surface{1, 2, 101:104};
Recombine Surface{1, 2, 101:104};
Transfinite Volume{1};
