// A ball in the unit cube.
SetFactory("OpenCASCADE");
Sphere(1) = {0.5, 0.5, 0.5, 0.25};
Box(2) = {0, 0, 0, 1, 1, 1};
Coherence;
Physical Volume("ball", 1) = {1};
Physical Volume("air", 2) = {2};
Physical Surface("bottom", 3) = Surface In BoundingBox{-1, -1, -0.1, 2, 2, 0.1};
Physical Surface("top", 4) = Surface In BoundingBox{-1, -1, 0.9, 2, 2, 1.1};
Mesh.MeshSizeMax = size;
