// The unit cube in two equal layers.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 0.5};
Box(2) = {0, 0, 0.5, 1, 1, 0.5};
Coherence;
Physical Volume("lower") = {1};
Physical Volume("upper") = {2};
Physical Surface("bottom") = Surface In BoundingBox{-1, -1, -0.1, 2, 2, 0.1};
Physical Surface("top") = Surface In BoundingBox{-1, -1, 0.9, 2, 2, 1.1};
Mesh.MeshSizeMax = size;
