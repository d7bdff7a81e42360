// The unit cube in tetrahedra, with a tilted plane between its zones.
DefineConstant[cells = 5, tiltX = 0.3, tiltY = 0.2]; // cells along an edge; slopes of the plane
Include "cube.geo";
